"""The desk as a process that runs for months: what it prints, and how it ends."""

import logging
import re
import signal
import socket

import pytest
from starlette.responses import Response

from host_pipeline.desk import app
from host_pipeline.reports.terminal import notes_on_stderr
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.processes import eventually, running

BUSY_DESK = """
import sys, time
from host_pipeline.cli import main
from host_pipeline.desk import app, server
server.STOPS_WITHIN_S, server.warm_up = 1, lambda desk: None
app._day = lambda *_: print("Planning", flush=True) or time.sleep(600)
sys.exit(main())
"""


def half_a_post(port):
    browser = socket.create_connection(("127.0.0.1", port))
    browser.sendall(f"POST /preview HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nContent-Length: 99\r\n\r\nchange".encode())
    return browser


def test_a_warning_is_printed_once_for_each_request(tmp_path, capsys, monkeypatch):
    def page(*_):
        for _ in range(2):
            logging.getLogger("host_pipeline.desk").warning("The heartbeat failed.")
        return Response()

    monkeypatch.setattr(app, "_day", page)
    with notes_on_stderr(), desk_of(None, tmp_path) as desk:
        assert desk.get("day").ok and desk.get("day").ok
    assert capsys.readouterr().err.count("The heartbeat failed.") == 2


def test_a_browser_that_goes_away_leaves_no_traceback(tmp_path, caplog):
    with desk_of(None, tmp_path) as desk:
        with half_a_post(int(desk.url.rpartition(":")[2])):
            assert desk.get("nothing").status_code == 404
        assert desk.get("nothing").status_code == 404
    assert "Traceback" not in caplog.text


@pytest.mark.thorough
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_the_desk_stops_though_a_request_never_ends(tmp_path, stop):
    (tmp_path / "busy_desk.py").write_text(BUSY_DESK)
    log, arguments = tmp_path / "log", ("desk", "--port", 0, "--lake", tmp_path / "lake")
    with running("busy_desk", *arguments, log=log, env={"PYTHONPATH": str(tmp_path)}) as process:
        port = int(eventually(lambda: re.search(r"127.0.0.1:(\d+)", log.read_text()), every_s=0.1)[1])
        with half_a_post(port), socket.create_connection(("127.0.0.1", port)) as browser:
            browser.sendall(f"GET /day HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
            eventually(lambda: "Planning" in log.read_text(), every_s=0.1)
            process.send_signal(stop)
            process.wait(20)
    assert "Traceback" not in log.read_text()
