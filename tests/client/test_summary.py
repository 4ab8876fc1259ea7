"""Levels and statistics, from the search to all that shows them."""

import json

import pandas as pd
import pytest

import pitplan
from pitplan.v1 import case_pb2
from tests.conftest import SMALL_CASE


def test_preemptive_levels_are_shown_beside_the_bound(client, command, small_case, tmp_path):
    small_case.priorities = case_pb2.PRIORITIES_PREEMPTIVE
    small_case.goals[1].priority = 2
    job = client.submit(small_case, gap=0)
    summary = job.result().summary
    assert [(level.priority, level.proven) for level in summary.levels] == [(2, True), (1, True)]
    assert sum(level.deviation for level in summary.levels) == pytest.approx(summary.penalties)
    assert all(level.least == level.deviation for level in summary.levels)
    incumbents = [event.message for event in job.events() if event.kind == "incumbent"]
    assert all([level.priority for level in event.levels] == [2, 1] for event in incumbents)

    shown = command("fetch", job.id, "--out", tmp_path)
    assert "Pre-emptive levels" in shown.output and "Pre-emptive levels" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    assert json.loads((tmp_path / "summary.json").read_text())["levels"] == [vars(level) for level in summary.levels]
    assert list(pd.read_excel(tmp_path / "results.xlsx", "levels").priority) == [2, 1]


def test_statistics_are_given_only_on_request(solved_job, command, tmp_path):
    assert (solved_job.result().summary.statistics, solved_job.result().summary.levels) == ((), ())
    shown = command("solve", SMALL_CASE, "--out", tmp_path, "--statistics")
    statistics = pitplan.Result.load(tmp_path).summary.statistics
    assert statistics and all(
        each.calls > 0 and each.seconds > 0 and each.method in shown.output for each in statistics
    )
    assert json.loads((tmp_path / "summary.json").read_text())["statistics"] == [vars(each) for each in statistics]
