"""The daemon's alerts, kept beside its own cursors: they outlast a restart, and do not need the lake.

Dagster moves a run-status sensor on even if it raises. So an alert that is not delivered is owed, and tried again.
"""

import json
import logging
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import dagster as dg
from pydantic import TypeAdapter

from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.orchestration.messages.alerts import Alert, DeliveryError, Memory, Told, send_alert

log = logging.getLogger(__name__)

OWED_FOR = timedelta(days=1)
_OWED = TypeAdapter(list[tuple[datetime, Alert]])  # each with the time of its first try


@dataclass(frozen=True)
class DaemonAlerts:
    """One farm's alerts in the daemon's storage: who has had which, and those that are still owed."""

    instance: dg.DagsterInstance
    lake: Lake

    @property
    def memory(self) -> Memory:
        def recall(day: date) -> Told:
            return dict(json.loads(self._get(str(day)) or "{}"))

        return Memory(recall, lambda day, told: self._set(str(day), json.dumps(told)))

    def send_or_owe(self, alert: Alert) -> None:
        """Sends an alert or, if it is not delivered, keeps it as owed and raises.

        Only one sensor of a farm calls this, so nothing else writes what is owed.
        """
        try:
            send_alert(self.lake.study, self.memory, alert)
        except DeliveryError:
            others = [(at, each) for at, each in self._owed() if (each.day, each.cause) != (alert.day, alert.cause)]
            self._set("owed", _OWED.dump_json([*others, (datetime.now(UTC), alert)]).decode())
            raise

    def send_what_is_owed(self) -> None:
        """Tries again each alert that is owed. Whoever has had it since gets no second one."""
        for at, alert in self._owed():
            due = f"{at.astimezone(self.lake.study.farm.zone):%Y-%m-%d %H:%M}"
            text = f"{alert.text}\n\nThis alert could not be delivered at {due}. A later plan may have been made since."
            try:
                send_alert(self.lake.study, self.memory, replace(alert, text=text, cause=alert.cause or alert.text))
            except DeliveryError as error:
                log.warning("%s", error)

    def _owed(self) -> list[tuple[datetime, Alert]]:
        stored = _OWED.validate_json(self._get("owed") or "[]")
        return [(at, alert) for at, alert in stored if datetime.now(UTC) - at < OWED_FOR]

    def _get(self, name: str) -> str | None:
        return self.instance.daemon_cursor_storage.get_cursor_values({self._key(name)}).get(self._key(name))

    def _set(self, name: str, value: str) -> None:
        self.instance.daemon_cursor_storage.set_cursor_values({self._key(name): value})

    def _key(self, name: str) -> str:
        return f"host/alerts/{self.lake.folder.name}/{name}"
