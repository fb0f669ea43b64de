import contextlib
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
for name in (
    "HOST_STUDY",
    "HOST_LAKE",
    "HOST_DATA",
    "HOST_NOTIFY",
    "HOST_ALERT",
    "HOST_DESK_URL",
    "HOST_HEARTBEAT_URL",
    "PJM_API_KEY",
    "OPEN_METEO_API_KEY",
    "DAGSTER_HOME",
):
    os.environ.pop(name, None)
# A provider that a test did not start gives an error before any connection is made.
for provider in ("PJM", "OPEN_METEO", "NDBC", "AUTHORS"):
    os.environ[f"HOST_{provider}_URL"] = "unset://provider"
os.environ["HOST_WORKERS"] = "1"
if "PYTEST_XDIST_WORKER" in os.environ:  # each core has a worker already
    for name in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
# By default, the collector spends much of the time on walking through what Dagster and numba import.
gc.set_threshold(50_000, 20, 20)


def pytest_itemcollected(item):
    if item.get_closest_marker("thorough") or item.get_closest_marker("extras"):
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    """One test that compiles the search goes first. Those of the readers follow, so that no worker waits for it."""
    compiles = next((item for item in items if item.name == "test_the_plans_have_not_moved[port]"), None)
    items.sort(key=lambda item: (item is not compiles, item.path.parent.name not in ("sources", "study")))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def lend_instance():
    """Lends Dagster instances that are used again and store no events, which spares a command much of its time."""
    from host_pipeline.orchestration.launch import throwaway_instance

    idle = []

    @contextlib.contextmanager
    def lend():
        try:
            instance = idle.pop()
        except IndexError:
            instance = stack.enter_context(throwaway_instance())
            instance.event_log_storage.store_event = lambda event: None
            instance.event_log_storage.store_event_batch = lambda events: None
        yield instance
        idle.append(instance)

    with contextlib.ExitStack() as stack:
        yield lend


@pytest.fixture(autouse=True)
def quick_commands(request, lend_instance):
    """Slow tests, and commands in subprocesses, make their instances and wait for the disk as the product does."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("slow"):
            patch.setattr("host_pipeline.orchestration.launch.throwaway_instance", lend_instance)
            patch.setattr(os, "fsync", lambda descriptor: None)
        yield


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("HOST_REFERENCE")
    if not folder:
        pytest.skip("needs the real files: set HOST_REFERENCE to a folder with data/, studies/ and reference/")
    return Path(folder).resolve()


@pytest.fixture(params=["gurobi", "highs"])
def solver(request):
    return request.param


@pytest.fixture
def short_search(monkeypatch):
    """For a day of many jobs, in a test that is not about how good its trips are."""
    monkeypatch.setattr("host_pipeline.planning.trips.day.REPLAN_FACTOR", 1)
    monkeypatch.setattr("host_pipeline.planning.trips.day.DAILY_FACTOR", 1)
