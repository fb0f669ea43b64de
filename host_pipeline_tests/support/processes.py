"""Servers that tests start, each in a process group of its own, and end again."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import requests

from host_pipeline_tests.support.servers import free_port

ROOT = Path(__file__).parents[2]


@contextlib.contextmanager
def running(module, *arguments, log, env=None):
    with log.open("ab") as file:
        command = [sys.executable, "-m", module, *map(str, arguments)]
        process = subprocess.Popen(
            command, stdout=file, stderr=file, env=os.environ | (env or {}), cwd=ROOT, start_new_session=True
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def eventually(condition, seconds=120, every_s=0.5):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(requests.RequestException):
            if found := condition():
                return found
        time.sleep(every_s)
    raise AssertionError(f"still not so after {seconds} s")


def graphql(url, query, **variables):
    answer = requests.post(f"{url}/graphql", json={"query": query, "variables": variables}, timeout=60).json()
    assert "errors" not in answer, answer
    return next(iter(answer["data"].values()))


@contextlib.contextmanager
def dagster_server(folder, study, **more):
    """The real webserver and daemon, as `make ui` starts them."""
    (home := folder / "home").mkdir(exist_ok=True)
    shutil.copy(ROOT / "dagster.yaml", home)
    env, port = {"DAGSTER_HOME": str(home), "HOST_STUDY": str(study), "HOST_LAKE": str(folder / "lake")}, free_port()
    arguments = "dev", "-w", "workspace.yaml", "--host", "127.0.0.1", "--port", port
    with running("dagster", *arguments, log=folder / "dagster.log", env=env | more):
        url = f"http://127.0.0.1:{port}"
        eventually(lambda: graphql(url, "{ assetNodes { id } }"))
        yield url


@contextlib.contextmanager
def browser_page(**options):
    """A page that can reach only files and loopback, and the list of its console errors."""
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=program, args=offline).new_page(**options), []
        page.set_default_timeout(90_000)
        page.on(
            "console", lambda message: message.type == "error" and errors.append(f"{message.text} {message.location}")
        )
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page, errors
