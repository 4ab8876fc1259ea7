"""From blocks to a workable plan, with no server between."""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.deposit.cuts import Material
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.schedule import Schedule
from pitplan_service.planning import block_bound, planner
from pitplan_service.planning.plan import plan
from pitplan_service.rules import build_problem
from pitplan_service.search.run import Options, Silent, Status
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Controls
from pitplan_service.verify import violations
from pitplan_service.verify.workability import workability
from tests.service.planning.cases import Recorder, read, write_flat, write_steep


def planned(case):
    told = Recorder(case)
    outcome = plan(case, Options(work_limit=2, gap=0.2), told)
    assert outcome.schedule is None or violations(told.case, outcome.schedule) == []
    return outcome, told


def test_a_steep_plan_is_workable_near_its_block_bound_and_the_same_each_time(tmp_path):
    case = read(write_steep(tmp_path)).case
    (outcome, told), (again, _) = planned(case), planned(case)
    assert all(measure.share <= 0.02 for measure in workability(told.case, outcome.schedule).values())
    assert 0.9 * told.block_bounds[-1] < outcome.figures.objective < told.block_bounds[-1]
    assert again.figures == outcome.figures


@pytest.mark.parametrize("write", [write_steep, write_flat])
def test_a_pit_too_large_for_single_blocks_is_shaped_on_tiles(tmp_path, monkeypatch, write):
    monkeypatch.setattr(planner, "tile_sides", lambda workings: [2])
    outcome, told = planned(read(write(tmp_path)).case)
    assert outcome.figures.objective > 0.85 * told.block_bounds[-1]


def test_cuts_that_must_be_dug_whole_still_fit_the_limits(tmp_path):
    outcome, told = planned(read(write_steep(tmp_path, deposit="whole_cuts = true")).case)
    assert workability(told.case, outcome.schedule)["split"].share == 0
    assert outcome.figures.objective > 0.85 * told.block_bounds[-1]


def test_nested_pushbacks_are_opened_in_order_on_each_bench(tmp_path):
    outcome, told = planned(read(write_steep(tmp_path, design="pushbacks = 2")).case)
    digging = workability(told.case, outcome.schedule)["cramped"].digging
    cells, pairs = digging.workings.cells, 0
    for step in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        beside = cells.beside(*step)
        is_later = (beside >= 0) & (cells.pushback[beside] > cells.pushback)
        assert (digging.period[beside] >= digging.period)[is_later].all()
        pairs += is_later.sum()
    assert pairs > 0


def test_the_verifier_refuses_what_is_split_only_in_a_designed_case(tmp_path):
    path = write_steep(tmp_path)
    for design, is_refused in (({"min_width": 30}, True), (None, False)):
        case = read(path, design=design, limits={}).case
        top = np.flatnonzero(case.cuts.benches() == 0)
        halves = Schedule(
            period=np.repeat([0, 1], len(top)),
            cut=np.tile(top, 2),
            material=np.full(2 * len(top), Material.ROCK),
            destination=np.full(2 * len(top), -1),
            tonnes=np.append(0.7 * case.cuts.rock[top], 0.3 * case.cuts.rock[top]),
        )
        assert workability(case, halves)["split"].share == pytest.approx(0.3)
        assert [fault[:29] for fault in violations(case, halves)] == ["30.0% of the tonnes are split"] * is_refused


def test_a_pit_that_must_be_mined_out_and_is_too_narrow_is_infeasible_and_says_where(tmp_path):
    case = read(write_steep(tmp_path, deposit="mine_everything = true")).case
    workings = case.block_map.workings
    wider = replace(workings, rules=replace(workings.rules, min_width=120.0))
    outcome, _ = planned(replace(case, block_map=replace(case.block_map, workings=wider)))
    assert outcome.status == Status.INFEASIBLE
    assert "narrower than min_width" in outcome.explanation[0] and " t around x " in outcome.explanation[0]


def test_the_block_bound_is_the_linear_relaxation_of_the_blocks_however_it_is_found(tmp_path, monkeypatch):
    path = write_steep(tmp_path)
    changes = {"periods": 3, "mining": {"cost": 3.0}, "design": {"pit_limit": "economic"}}
    deposit = {"blocks": "blocks.csv", "block_size": [10, 10, 10], "slope": 45, "cut_count": 10_000}
    by_block = read(path, **changes, deposit=deposit).case
    program = Formulation(build_problem(by_block)).program
    relaxed = Highs().solve(replace(program, integer=np.zeros_like(program.integer)), Controls()).objective

    case = read(path, **changes).case
    assert len(case.cuts) < len(by_block.cuts) / 8
    assert relaxed * (1 - 1e-7) <= block_bound.block_bound(case, 60, 0, Silent()) <= relaxed * 1.001
    monkeypatch.setattr(block_bound, "COARSE_TILES", len(by_block.cuts) // 3)
    monkeypatch.setattr(block_bound, "MOST_SLOTS", 0)
    assert relaxed * (1 - 1e-7) <= block_bound.block_bound(case, 60, 0, Silent()) <= relaxed * 1.03
    assert block_bound.block_bound(case, 0, 0, Silent()) is None
