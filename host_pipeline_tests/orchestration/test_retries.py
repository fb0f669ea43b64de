"""A failed run that is about to be tried again raises no alert."""

from threading import Timer

import dagster as dg
import pytest

from host_pipeline.orchestration import automation


@pytest.mark.parametrize(("late_tag", "expected"), [("true", True), ("false", False), (None, False)])
@pytest.mark.thorough
def test_the_answer_waits_for_dagsters_tag_but_not_for_ever(monkeypatch, late_tag, expected):
    if late_tag is None:
        monkeypatch.setattr(automation, "RETRY_TAG_WAIT_S", 0.5)
    with dg.instance_for_test({"run_retries": {"enabled": True}, "telemetry": {"enabled": False}}) as instance:
        run = instance.add_run(dg.DagsterRun("plan", status=dg.DagsterRunStatus.FAILURE))
        tagging = Timer(0.3, instance.add_run_tags, [run.run_id, {"dagster/will_retry": late_tag} if late_tag else {}])
        tagging.start()
        assert automation.will_be_retried(instance, run.run_id) is expected
        tagging.join()
