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


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("HOST_REFERENCE")
    if not folder:
        pytest.skip("needs the real files: set HOST_REFERENCE to a folder with data/, studies/ and reference/")
    return Path(folder).resolve()


@pytest.fixture(params=["gurobi", "highs"])
def solver(request):
    return request.param
