"""Loopback stand-ins for the providers. They enforce each contract, and can be told to misbehave."""

import contextlib
import email.policy
import json
import socket
import threading
import time
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from aiosmtpd.controller import Controller

KEY = "s3cret+key/1"
NODES = {51295: "JCPL", 51291: "AECO", 51292: "BGE"}


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.now = f"http://127.0.0.1:{self.server_port}", datetime.now(UTC)
        self.files, self.faults, self.seen = {}, [], []
        self.page_rows, self.posts, self.ended = 50_000, [], threading.Event()
        self.wave_m = lambda time: 0.8  # of an hour, as ISO text
        self.down = {}  # by a part of the path: the answer that it gives


@contextlib.contextmanager
def provider():
    server = Provider()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.ended.set()
    server.shutdown()
    server.server_close()


@contextlib.contextmanager
def mailbox():
    """A real SMTP server. Yields its Apprise URL, and the list of the messages that it gets."""
    messages = []

    class Keeper:
        async def handle_DATA(self, server, session, envelope):
            messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    controller = Controller(Keeper(), "127.0.0.1", free_port())
    controller.start()
    yield f"mailto://127.0.0.1:{controller.port}?from=plans@example.org&to=desk@example.org", messages
    controller.stop()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def price_at(hour, node):
    return hour.hour + node % 100


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        server, (_, _, path, query, _) = self.server, urlsplit(self.path)
        query = dict(parse_qsl(query))
        server.seen.append((path, query, dict(self.headers)))
        fault = server.faults.pop(0) if server.faults else None
        fault = next((answer for part, answer in server.down.items() if part in path), fault)
        if fault == "slow":
            time.sleep(0.5)
        if fault == "hangs":
            server.ended.wait()
            return
        if isinstance(fault, tuple):
            status, body, headers = fault
        elif path == "/api/v1/da_hrl_lmps":
            (status, body), headers = self._pjm(query), {}
        elif "/v1/" in path:
            (status, body), headers = self._open_meteo(path, query), {}
        else:
            body, headers = server.files.get(query.get("filename", path)), {}
            status = 404 if body is None else 200
        body = json.dumps(body).encode() if isinstance(body, dict) else body or b""
        with contextlib.suppress(OSError):
            self.send_response(status)
            for name, value in ({} if fault == "unsized" else {"Content-Length": len(body)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def do_POST(self):
        """Takes Apprise's json:// messages."""
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        is_down = any(part in self.path for part in self.server.down)
        self.server.posts += [] if is_down else [message | {"path": self.path}]
        self.send_response(500 if is_down else 200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def _pjm(self, query):
        def refuse(message):
            return 400, {"errors": [{"field": "query", "message": message}]}

        if self.headers.get("Ocp-Apim-Subscription-Key") != KEY:
            return 401, {"message": f"Invalid key {self.headers.get('Ocp-Apim-Subscription-Key')}"}
        if not {"startRow", "rowCount", "datetime_beginning_utc"} <= set(query) or int(query["rowCount"]) > 50_000:
            return refuse("startRow, rowCount and a date are required")
        first, last = (
            datetime.fromisoformat(each).replace(tzinfo=UTC) for each in query["datetime_beginning_utc"].split("to")
        )
        cut_off = (self.server.now - timedelta(731)).replace(hour=0, minute=0, second=0, microsecond=0)
        if first < cut_off and (
            last >= cut_off or first.year != last.year or {"pnode_id", "sort", "order", "fields"} & set(query)
        ):
            return refuse("not allowed for archived data")
        if last - first > timedelta(365) or "pnode_name" in query:
            return refuse("bad range or filter")
        hours = [first + timedelta(hours=each) for each in range((last - first) // timedelta(hours=1) + 1)]
        rows = [
            {
                "datetime_beginning_utc": f"{hour:%Y-%m-%dT%H:%M:%S}",
                "datetime_beginning_ept": f"{hour - timedelta(hours=5):%Y-%m-%dT%H:%M:%S}",
                "pnode_id": node,
                "pnode_name": name,
                "voltage": None,
                "system_energy_price_da": 30.0,
                "total_lmp_da": price_at(hour, node) if current else 500,
                "row_is_current": current,
            }
            for hour in hours
            for node, name in NODES.items()
            for current in ([True] if query.get("row_is_current") == "TRUE" else [True, False])
            if query.get("pnode_id", str(node)) == str(node) and query.get("type", "ZONE") == "ZONE"
        ]
        page = rows[int(query["startRow"]) - 1 :][: min(int(query["rowCount"]), self.server.page_rows)]
        return 200, {
            "links": [{"rel": "self", "href": f"{self.path}&key={KEY}"}],
            "items": page,
            "totalRows": len(rows),
        }

    def _open_meteo(self, path, query):
        variables, ranged = query["hourly"].split(","), "start_date" in query
        allowed = {
            "marine": ["wave_height"],
            "archive": ["wind_speed_100m"],
            "forecast": [f"wind_speed_{each}m" for each in (80, 100, 120)],
        }
        if path.startswith("/customer-") != (query.get("apikey") == KEY) or query.get("cell_selection") != "sea":
            return 400, {"error": True, "reason": f"Bad key or cell: {query.get('apikey')}"}
        if not set(variables) <= set(allowed[path.rpartition("/")[2]]) or ranged == ("forecast_days" in query):
            return 400, {"error": True, "reason": "Bad parameters"}
        if path.endswith("archive") and query.get("models") != "era5":
            return 400, {"error": True, "reason": "The real service would blend models here"}
        first = (
            date.fromisoformat(query["start_date"])
            if ranged
            else self.server.now.date() - timedelta(int(query["past_days"]))
        )
        today = self.server.now.date()
        last = date.fromisoformat(query["end_date"]) if ranged else today + timedelta(int(query["forecast_days"]) - 1)
        times = [
            f"{first + timedelta(day)}T{hour:02d}:00" for day in range((last - first).days + 1) for hour in range(24)
        ]
        unit, wind = ("m/s", 5.0) if query.get("wind_speed_unit") == "ms" and not ranged else ("km/h", 18.0)
        model_ends = str(today + timedelta(5))  # before the wind's does
        waves = [self.server.wave_m(time) if ranged or time < model_ends else None for time in times]
        hourly = {name: waves if name == "wave_height" else [wind] * len(times) for name in variables}
        units = {name: "m" if name == "wave_height" else unit for name in variables}
        return 200, {
            "utc_offset_seconds": 0,
            "hourly_units": {"time": "iso8601", **units},
            "hourly": {"time": times, **hourly},
        }
