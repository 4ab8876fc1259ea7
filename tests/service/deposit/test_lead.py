import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from pitplan_service.deposit.blocks import Grid
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.cycles import cycles
from pitplan_service.deposit.drawing import MiningRules, NamedCuts, draw_cuts
from tests.service.deposit.pits import SIZE, blocks_at, box, ragged_pit


def waits_for(cuts):
    """Whether each cut waits for each other, by any chain of arcs."""
    graph = sparse.csr_array((np.ones(len(cuts.arcs)), tuple(cuts.arcs.T)), shape=(len(cuts),) * 2)
    return np.isfinite(shortest_path(graph, unweighted=True))


def too_far_ahead(cuts, direction, lead):
    """The rule, pair by pair."""
    x, y, z = cuts.centres.T
    advance = x * math.sin(math.radians(direction)) + y * math.cos(math.radians(direction))
    same_face = (z[:, None] == z) & (cuts.pushback[:, None] == cuts.pushback)
    return same_face & (advance[:, None] - advance > lead + 1e-5)


def own_cuts(places, kind):
    if kind == "scattered":
        name = np.random.default_rng(0).integers(40, size=len(places))
    else:
        name = (places[:, 0] + places[:, 1]) // 7 * 10 + places[:, 0] // 5
    return NamedCuts([str(number) for number in range(name.max() + 1)], name)


@pytest.mark.parametrize("lead", [10.0, 200.0, 500.0])
@pytest.mark.parametrize("direction", [180.0, 90.0, 17.0, 225.0, 298.0])
@pytest.mark.parametrize("kind", ["drawn", "slanted", "scattered"])
def test_the_lead_holds_for_every_pair_and_adds_nothing_else(kind, direction, lead):
    places, blocks = ragged_pit(4)
    rules = CutRules(250) if kind == "drawn" else own_cuts(places, kind)
    mining = MiningRules(direction=direction, pushback_order=(1, 0))
    free = draw_cuts(blocks, rules, mining).cuts
    held = draw_cuts(blocks, rules, replace(mining, max_lead=lead)).cuts
    rule = too_far_ahead(held, direction, lead)
    before, after = (set(map(tuple, cuts.arcs.tolist())) for cuts in (free, held))

    assert rule.any() or kind == "scattered"
    assert waits_for(held)[rule].all()
    assert before <= after
    assert all(rule[arc] for arc in after - before)
    assert len(after) == len(held.arcs)
    assert cycles(held.arcs, held.pushback, (1, 0), most=1) == []


@pytest.mark.parametrize(("lead", "arcs"), [(30.0, [[1, 0]]), (30.48, [])])
def test_the_lead_is_in_metres_and_a_cut_exactly_that_far_back_is_free(lead, arcs):
    in_feet = blocks_at([(0, 0, 0), (5, 2, 0)], grid=Grid(SIZE, metres_per_unit=0.3048))
    own = NamedCuts(["back", "front"], np.arange(2))

    assert draw_cuts(in_feet, own, MiningRules(direction=0.0, max_lead=lead)).cuts.arcs.tolist() == arcs


@pytest.mark.parametrize("length", [60, 600])
def test_a_cut_gains_at_most_one_arc_for_each_other_lane(length):
    lanes, lead = 8, length // 3
    places = box(lanes, length, 1)
    own = NamedCuts([str(row) for row in range(len(places))], np.arange(len(places)))
    cuts = draw_cuts(blocks_at(places), own, MiningRules(direction=0.0, max_lead=lead * SIZE[1])).cuts

    assert len(cuts.arcs) <= lanes * len(cuts)


@pytest.mark.parametrize(("length", "apart"), [(5, 10), (8, 8), (14, 5)])
def test_the_lead_between_long_cuts_is_shortened_for_their_blocks_sake(length, apart):
    """Each cut is alone in its lane, a block further on than the last."""
    places = np.array([(2 * lane, lane + step, 0) for lane in range(12) for step in range(length)])
    own = NamedCuts([str(lane) for lane in range(12)], places[:, 0] // 2)
    mining = MiningRules(direction=0.0, max_lead=10 * SIZE[1], shortens_lead=True)
    cut, predecessor = draw_cuts(blocks_at(places), own, mining).cuts.arcs.T
    assert (cut - predecessor).min() == apart + 1
