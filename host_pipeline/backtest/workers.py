"""Runs scenarios in this process, on this machine's cores, or on a Dask cluster. The results are the same."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass
from datetime import date
from itertools import islice

import loky

from host_pipeline.backtest.history import Scenario
from host_pipeline.backtest.scenario import ScenarioResult, run_scenario
from host_pipeline.errors import InputError, PipelineError

log = logging.getLogger(__name__)

WORKERS_VARIABLE = "HOST_WORKERS"
CONNECT_TIMEOUT_S = 15
OnProgress = Callable[[float], None]


@dataclass(frozen=True)
class Failed:
    """A scenario that gave no result, by its first day."""

    scenario: date
    reason: str


def run_scenarios(
    scenarios: Iterator[Scenario], count: int, workers: str = "", on_progress: OnProgress = lambda share: None
) -> Iterator[ScenarioResult | Failed]:
    """Runs the `count` scenarios, and yields their outcomes in the order in which they finish.

    `workers` is a number, a Dask scheduler's address, or empty for every core. A scenario that runs in this process
    tells `on_progress` the share of it that is done.
    """
    noted = False
    workers = workers.strip() or os.environ.get(WORKERS_VARIABLE, "").strip()
    for outcome in _outcomes(scenarios, count, workers, on_progress):
        if isinstance(outcome, ScenarioResult) and outcome.solver_note and not noted:
            log.warning("%s", outcome.solver_note)
            noted = True
        yield outcome


def failure_text(failures: list[Failed]) -> str:
    """A message with one line for each reason why scenarios failed."""
    days_by_reason: dict[str, list[str]] = {}
    for failure in sorted(failures, key=lambda each: each.scenario):
        days_by_reason.setdefault(failure.reason, []).append(str(failure.scenario))
    lines = []
    for reason, days in days_by_reason.items():
        listed = ", ".join(days[:10])
        if len(days) > 10:
            listed += ", ..."
        lines.append(f"No result for {len(days)} scenario(s) ({listed}): {reason}")
    return "\n".join(lines)


def _outcomes(
    scenarios: Iterator[Scenario], count: int, workers: str, on_progress: OnProgress
) -> Iterator[ScenarioResult | Failed]:
    if "://" in workers:
        with _dask(workers) as (executor, threads):
            yield from _on(executor, scenarios, threads)
        return
    if workers and not (workers.isdecimal() and int(workers) > 0):
        raise InputError(
            f'{WORKERS_VARIABLE} or --workers is "{workers}". Give a number, or an address such as tcp://host:8786.'
        )
    processes = min(int(workers or loky.cpu_count()), count)
    if processes <= 1:
        yield from (_attempt(scenario, on_progress) for scenario in scenarios)
        return
    one_thread = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(processes, initializer=_end_with_parent, initargs=(os.getpid(),), env=one_thread)
    try:
        yield from _on(pool, scenarios, processes)
    finally:
        pool.shutdown(kill_workers=True)


def _attempt(scenario: Scenario, on_progress: OnProgress = lambda share: None) -> ScenarioResult | Failed:
    try:
        return run_scenario(scenario, on_progress)
    except Exception as error:  # one bad scenario must not lose the others
        log.debug("A scenario failed", exc_info=True)
        reason = str(error) if isinstance(error, PipelineError) else repr(error)
        if scenario.study.variant:
            reason = f'variant "{scenario.study.variant}": {reason}'
        return Failed(scenario.actual.calendar.first_day, reason)


def _on(executor: Executor, scenarios: Iterator[Scenario], workers: int) -> Iterator[ScenarioResult | Failed]:
    """Runs the scenarios on the executor, only a few at a time, so that memory does not grow with their number."""
    pending: dict[Future[ScenarioResult | Failed], date] = {}
    died = "a worker was killed, perhaps for lack of memory. Run again to finish, with fewer workers if need be."
    while True:
        for scenario in islice(scenarios, 2 * workers - len(pending)):
            try:
                pending[executor.submit(_attempt, scenario)] = scenario.actual.calendar.first_day
            except BrokenExecutor:
                yield from (Failed(each.actual.calendar.first_day, died) for each in (scenario, *scenarios))
        if not pending:
            return
        for future in wait(pending, return_when=FIRST_COMPLETED).done:
            day = pending.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Failed(day, died if isinstance(error, BrokenExecutor) else f"the worker failed ({error!r}).")
            yield outcome


def _end_with_parent(parent: int) -> None:
    """Makes this worker exit when its parent does. A killed run must not leave workers that hold licences."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _dask(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the Dask cluster at that address, and the number of its threads."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(f"{address}: Dask is not installed. Install host-pipeline[dask].") from error
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PipelineError(f"{address}: no Dask scheduler answers. Start one, or correct the address.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=4 * CONNECT_TIMEOUT_S)
        except TimeoutError as error:
            raise PipelineError(f"{address}: the scheduler has no workers. Start some.") from error
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
