"""Starts the desk on loopback, and warms its planner meanwhile."""

import logging
import socket
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import uvicorn

from host_pipeline.desk.app import Desk, application
from host_pipeline.desk.replanning import store
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.orchestration.lake.issued_plans import newest_plan
from host_pipeline.orchestration.lake.links import require_valid_desk_url
from host_pipeline.orchestration.lake.locks import sole_writer
from host_pipeline.orchestration.lake.store import Lake

log = logging.getLogger(__name__)

STOPS_WITHIN_S = 8  # for requests under way. Docker kills a process after ten


def serve(lake: Lake, port: int, announce: Callable[[str], None]) -> None:
    """Serves the desk until it is interrupted, and gives `announce` its address. Port 0 is any that is free."""
    daily_settings(lake.study)
    require_valid_desk_url()
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Port {port} cannot be used ({error}). Choose another with --port.") from error
    desk = Desk(lake.study.path, lake.root, listener.getsockname()[1], is_starting=True)
    threading.Thread(target=warm_up, args=[desk], daemon=True).start()
    announce(f"http://127.0.0.1:{desk.port}")
    config = uvicorn.Config(
        application(desk),
        log_level="warning",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=STOPS_WITHIN_S,
    )
    uvicorn.Server(config).run([listener])


def warm_up(desk: Desk) -> None:
    """Makes a first plan, which compiles the search and reads the history. For a real farm, it is thrown away."""
    try:
        at = desk.at({})
        if daily_settings(at.lake.study)[0].source == "synthetic" and newest_plan(at.lake, at.today) is None:
            _issue_the_missed_evenings(desk, at.lake)
        else:
            desk.planner.preview(at.lake, [], at.day, at.now)
    except PipelineError as error:
        log.warning("%s", error)
    finally:
        desk.is_starting = False


def _issue_the_missed_evenings(desk: Desk, lake: Lake) -> None:
    """Issues yesterday's and today's plans of a made-up farm, which has no schedule.

    That gives it a day to close, and one to run.
    """
    zone = lake.study.farm.zone
    today = datetime.now(zone).date()
    for day in (today - timedelta(1), today):
        with sole_writer(lake):
            if newest_plan(lake, day) is None and newest_plan(lake, today) is None:
                evening = datetime.combine(day - timedelta(1), daily_settings(lake.study)[0].plan_time, zone)
                store(lake, desk.planner.preview(lake, [], day, evening.astimezone(UTC)))
