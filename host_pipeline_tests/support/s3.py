"""Moto on loopback, behind a proxy that can be told to fail."""

import contextlib
import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import requests

from host_pipeline_tests.support.processes import eventually, running
from host_pipeline_tests.support.servers import free_port

_INTERNAL_ERROR = b"<Error><Code>InternalError</Code><Message>We encountered an internal error.</Message></Error>"


class S3(ThreadingHTTPServer):
    def __init__(self, moto_port):
        super().__init__(("127.0.0.1", 0), _Proxy)
        self.moto_port, self.moto = moto_port, f"http://127.0.0.1:{moto_port}"
        self.environment = {
            "AWS_ACCESS_KEY_ID": "s3cret-id",
            "AWS_SECRET_ACCESS_KEY": "s3cret-key",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.server_port}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_MAX_ATTEMPTS": "1",
        }
        self.mend()

    def fail(self, when=lambda request: True, how="500"):
        """`when` is asked of each request, as "GET /bucket/key". The other way to fail is to "hang up"."""
        self.fails, self.how, self.seen = when, how, []

    def mend(self):
        self.fail(lambda request: False)


@contextlib.contextmanager
def s3_server(folder):
    """With a bucket that is named "bucket"."""
    with running("moto.server", "-H", "127.0.0.1", "-p", port := free_port(), log=folder / "moto.log"), S3(port) as s3:
        eventually(lambda: requests.put(f"{s3.moto}/bucket", timeout=10).ok, every_s=0.1)
        threading.Thread(target=s3.serve_forever, args=(0.01,), daemon=True).start()
        yield s3
        s3.shutdown()


class _Proxy(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *_):
        pass

    def forward(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.seen.append(request := f"{self.command} {unquote(self.path)}")
        if not server.fails(request):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.moto_port)) as moto:
                del self.headers["Expect"]
                moto.request(self.command, self.path, body, dict(self.headers))
                answer = moto.getresponse()
                self._answer(answer.status, answer.getheaders(), answer.read())
        elif server.how == "500":
            self._answer(500, [("Content-Length", len(_INTERNAL_ERROR))], _INTERNAL_ERROR * (self.command != "HEAD"))
        else:
            self.close_connection = True

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = forward

    def _answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
