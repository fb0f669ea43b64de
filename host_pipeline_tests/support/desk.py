"""A desk on loopback, in a thread of the test's own process, so that the test can set its clock."""

import contextlib
import html
import re
import socket
import threading

import requests
import uvicorn

from host_pipeline.desk.app import Desk, application
from host_pipeline.orchestration.lake.store import open_root
from host_pipeline_tests.support.processes import eventually


def _fields_of(preview):
    form = re.search(r'action="issue">(.*?)</form>', preview.text, re.S)[1]
    fields = re.findall(r'name="(.*?)" value="(.*?)"', form, re.S)
    return {html.unescape(name): html.unescape(value) for name, value in fields}


def words_of(answer):
    """A page's text, on one line."""
    text = re.sub(r"<(style|script)>.*?</\1>|<[^>]+>", " ", answer.text, flags=re.S)
    return " ".join(html.unescape(text).split())


class Visitor:
    def __init__(self, url):
        self.url = url

    def get(self, path, **headers):
        return requests.get(f"{self.url}/{path}", headers=headers, timeout=300)

    def post(self, path, fields, **headers):
        return requests.post(f"{self.url}/{path}", fields, headers=headers, timeout=300)

    def preview(self, change, **fields):
        return self.post("preview", {"change": change, **fields})

    def issue(self, preview):
        return self.post("issue", _fields_of(preview))

    def edit(self, preview):
        return self.post("edit", _fields_of(preview))

    def make(self, change, **fields):
        done = self.issue(self.preview(change, **fields))
        assert "Done." in done.text, done.text
        return done


@contextlib.contextmanager
def desk_of(study, lake):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        app = application(Desk(study, open_root(str(lake)), port))
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=1))
        (thread := threading.Thread(target=server.run, args=[[listener]], daemon=True)).start()
        eventually(lambda: server.started, every_s=0.01)
        try:
            yield Visitor(f"http://127.0.0.1:{port}")
        finally:
            server.should_exit = True
            thread.join()
