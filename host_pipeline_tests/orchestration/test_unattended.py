"""The real daemon, as its service file starts it, through a string of days. Each is a restart on a shifted clock."""

import configparser
import contextlib
import os
import shlex
import shutil
import signal
import subprocess
from datetime import UTC, datetime, time, timedelta

import dagster as dg
import pytest

from host_pipeline_tests.support.farms import write_study
from host_pipeline_tests.support.processes import ROOT, dagster_server, eventually, graphql, running
from host_pipeline_tests.support.servers import KEY, mailbox, provider

pytestmark = pytest.mark.slow

OUTAGE = 503, b"Down for maintenance", {"Retry-After": "9999"}
THROTTLE = 429, {"error": True, "reason": "Minutely API request limit exceeded."}, {"Retry-After": "2"}
FIRST = datetime.combine(datetime.now(UTC).date() - timedelta(40), time(17, 0, 5), UTC)
# A failure on each day, since at 17:00 the day's own visit counts as done.
ORDERS = "order,turbine,raised,due,repair_hours,failed,completed\n" + "".join(
    f"A{n},WT1,{(day := FIRST + timedelta(n)):%F},,3,{day:%F},{day + timedelta(1):%F}\n" for n in range(6)
)
SHIFTED_CLOCK = """
import os, time, types, grpc._channel, grpc._server, time_machine
time_machine.travel(time.time() + float(os.environ["SHIFT_S"])).start()
for module in grpc._channel, grpc._server, grpc._cython.cygrpc:  # their deadlines meet the system's clock
    module.time = types.SimpleNamespace(**vars(time) | {"time": time_machine.escape_hatch.time.time})
"""


def service(name):
    unit = configparser.ConfigParser(strict=False)
    unit.read(ROOT / "deploy" / f"host-{name}.service")
    return shlex.split(unit["Service"]["ExecStart"])


class Site:
    def __init__(self, folder, server, url, messages):
        self.folder, self.server, self.messages = folder, server, messages
        (folder / "orders.csv").write_text(ORDERS)
        (folder / "sitecustomize.py").write_text(SHIFTED_CLOCK)
        (folder / "home").mkdir()
        shutil.copy(ROOT / "dagster.yaml", folder / "home")
        meteo = {"source": "open-meteo", "file": []}
        self.study = write_study(
            folder,
            farm={"latitude": 39.5, "longitude": -73.4},
            weather=meteo | {"history_years": 0},
            forecast=meteo,
            prices={"file": f"{server.url}/prices.csv"},
            operations={"work_orders": "orders.csv", "max_run_minutes": 2},
            backtest=None,
        )
        self.env = {"HOST_NOTIFY": url, "HOST_OPEN_METEO_URL": server.url + "/{service}", "OPEN_METEO_API_KEY": KEY}
        self.env |= {"PYTHONPATH": str(folder), "HOST_STUDY": str(self.study), "HOST_LAKE": str(folder / "lake")}
        self.env |= {"DAGSTER_HOME": str(folder / "home")}

    def at(self, moment):
        self.server.now = moment
        hours = (moment.replace(minute=0, second=0) + timedelta(hours=hour) for hour in range(-48, 48))
        self.server.files["/prices.csv"] = "\n".join(["time,price", *(f"{each},50" for each in hours)]).encode()
        return self.env | {"SHIFT_S": str((moment - datetime.now(UTC)).total_seconds())}

    @contextlib.contextmanager
    def daemon(self, moment):
        program, *arguments = service("daemon")
        assert program.endswith("/dagster-daemon")
        with running("dagster._daemon", *arguments, log=self.folder / "dagster.log", env=self.at(moment)) as process:
            yield process

    def message_for(self, moment, count=1):
        day = str(moment.date() + timedelta(1))

        def own():
            return [each for each in self.messages if day in each["Subject"]][count - 1 :]

        (message,) = eventually(own, 300)
        return message["Subject"], message.get_body(["plain"]).get_content()

    def runs(self, **filters):
        with dg.DagsterInstance.from_config(str(self.folder / "home")) as instance:
            return instance.get_runs(dg.RunsFilter(job_name="plan", **filters))

    def settle(self):
        eventually(lambda: all(run.is_finished for run in self.runs()))


@pytest.fixture
def site(tmp_path):
    with provider() as server, mailbox() as (url, messages):
        yield Site(tmp_path, server, url, messages)


def test_every_day_ends_in_a_plan_or_an_alert(site):
    with site.daemon(FIRST - timedelta(minutes=30)):
        eventually(lambda: (site.folder / "dagster.log").read_text().count("plan_overdue") > 1)
    days = {
        "calm": ({}, "to sail", "Open-Meteo.com"),
        "no history, no prices": ({"archive": OUTAGE, "prices": OUTAGE}, "to sail", "uses what is stored"),
        "no forecast": ({"forecast": OUTAGE}, "planning failed", "Down for maintenance"),
        "throttled": ({}, "to sail", "A3: 05:00-08:00"),
    }
    for number, (name, (down, subject, words)) in enumerate(days.items()):
        site.server.down, site.server.faults = down, [THROTTLE] * 2 * (name == "throttled")
        with site.daemon(evening := FIRST + timedelta(number)):
            title, text = site.message_for(evening)
            assert subject in title and words in text, name
            site.settle()

    evening, site.server.down = FIRST + timedelta(4), {"forecast": "slow"}
    with site.daemon(evening) as daemon:
        eventually(lambda: site.runs(statuses=[dg.DagsterRunStatus.STARTED]), every_s=0.05)
        os.killpg(daemon.pid, signal.SIGKILL)
    site.server.down = {}
    with dagster_server(site.folder, site.study, **site.at(evening + timedelta(minutes=10))) as url:
        assert "to sail" in site.message_for(evening)[0]
        launch = "mutation($it: LaunchBackfillParams!) { launchPartitionBackfill(backfillParams: $it) { __typename } }"
        location = {"repositoryLocationName": "host_pipeline.definitions", "repositoryName": "__repository__"}
        selector = {"partitionSetName": "plan_partition_set", "repositorySelector": location}
        graphql(url, launch, it={"selector": selector, "partitionNames": [str(FIRST.date() + timedelta(1))]})
        (site.folder / "orders.csv").write_text(f"{ORDERS}B,WT2,{FIRST:%F},,6,{FIRST:%F},\n")
        title, text = site.message_for(evening, 2)
        assert "changed plan" in title and "B: added" in text
        eventually(lambda: any("dagster/backfill" in run.tags and run.is_success for run in site.runs()), 300)
    assert len(site.messages) == 6
    kept = [file.read_bytes() for file in site.folder.rglob("*") if file.is_file()]
    assert not any(secret in data for data in kept for secret in (b"s3cret", b"desk@example.org"))


def test_runs_launched_by_hand_get_their_queue_and_time_limit(tmp_path):
    launch = "mutation($it: ExecutionParams!) { launchRun(executionParams: $it) { ... on LaunchRunSuccess { %s } } }"
    location = {"repositoryLocationName": "host_pipeline.definitions", "repositoryName": "__repository__"}
    tags = {}
    with dagster_server(tmp_path, "sample") as url:
        for job in ("plan", "backtest", "compare"):
            answer = graphql(url, launch % "run { tags { key value } }", it={"selector": location | {"jobName": job}})
            tags[job] = {tag["key"]: tag["value"] for tag in answer["run"]["tags"]}
    assert [each.get("host/queue") for each in tags.values()] == ["plan sample", "backtest", "backtest"]
    assert tags["plan"].keys() >= {"dagster/max_runtime", "dagster/max_retries"}


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_service_files(tmp_path):
    for unit in (ROOT / "deploy").glob("*.service"):
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/host-pipeline", str(ROOT)))
        checked = subprocess.run(["systemd-analyze", "verify", tmp_path / unit.name], capture_output=True, text=True)
        assert (checked.returncode, unit.name in checked.stderr) == (0, False), checked.stderr
