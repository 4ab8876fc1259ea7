import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pitplan_service.deposit.blocks import Grid
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.cycles import cycles
from pitplan_service.deposit.drawing import MiningRules, NamedCuts, draw_cuts
from tests.service.deposit.pits import SIZE, blocks_at, box, ragged_pit

OVERHEAD = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]


def arcs_of(drawing):
    return set(map(tuple, drawing.cuts.arcs.tolist()))


def each_block_a_cut(places, mining, **fields):
    own = NamedCuts([str(row) for row in range(len(places))], np.arange(len(places)))
    return draw_cuts(blocks_at(places, **fields), own, mining)


@pytest.mark.parametrize(("direction", "back"), [(180.0, (0, 1)), (0.0, (0, -1)), (90.0, (-1, 0)), (270.0, (1, 0))])
def test_the_arcs_are_those_found_block_by_block(direction, back):
    places, blocks = ragged_pit(3)
    drawing = draw_cuts(blocks, CutRules(280), MiningRules(direction=direction))
    cut_at = dict(zip(map(tuple, places.tolist()), drawing.block_cut.tolist(), strict=True))
    how_far_back = [places[drawing.block_cut == cut, :2].mean(axis=0) @ back for cut in range(280)]
    expected = set()
    for (east, north, up), cut in cut_at.items():
        for dx, dy in OVERHEAD:
            column = (cut_at.get((east + dx, north + dy, higher)) for higher in range(up + 1, 4))
            expected.add((cut, next((above for above in column if above is not None), None)))
        behind = cut_at.get((east + back[0], north + back[1], up), cut)
        if how_far_back[behind] - how_far_back[cut] > 0.5 + 1e-9:
            expected.add((cut, behind))

    assert arcs_of(drawing) == {arc for arc in expected if arc[1] is not None}


@pytest.mark.parametrize(("slope", "above"), [("1:5", 5), ("1:9", 9), (90.0, 1)])
def test_a_block_waits_for_the_pattern_above_it(slope, above):
    places = np.vstack([[2, 2, -1], box(5, 5, 1)])

    assert len(each_block_a_cut(places, MiningRules(slope)).cuts.arcs) == above


@pytest.mark.parametrize(
    ("degrees", "size"),
    [(45.0, (10.0, 10.0, 10.0)), (35.0, (20.0, 10.0, 12.0)), (45.0, SIZE), (20.0, (10.0, 10.0, 5.0))],
)
def test_a_slope_in_degrees_makes_a_block_wait_for_exactly_its_cone(degrees, size):
    places = box(25, 25, 7)
    arcs = each_block_a_cut(places, MiningRules(degrees), size=size).cuts.arcs
    apex = int(np.flatnonzero((places == (12, 12, 0)).all(axis=1))[0])
    graph = sparse.csr_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(len(places),) * 2)
    away = (places - places[apex]) * size
    in_cone = np.hypot(away[:, 0], away[:, 1]) <= away[:, 2] / math.tan(math.radians(degrees)) + 1e-6

    assert sorted(breadth_first_order(graph, apex)[0]) == np.flatnonzero(in_cone).tolist()


def test_a_block_waits_for_the_rock_above_a_gap():
    assert arcs_of(each_block_a_cut([(0, 0, 0), (0, 0, 3)], MiningRules())) == {(0, 1)}


@pytest.mark.parametrize(("direction", "waits_for"), [(45.0, {1, 2}), (10.0, {2}), (80.0, {1}), (None, set())])
def test_a_diagonal_advance_has_two_faces_behind(direction, waits_for):
    places = [(1, 1, 0), (0, 1, 0), (1, 0, 0)]

    assert arcs_of(each_block_a_cut(places, MiningRules(direction=direction))) == {(0, other) for other in waits_for}


@pytest.mark.parametrize("direction", [0.0, 23.0, 45.0, 117.0, 200.0, 315.0, -90.0])
def test_no_direction_makes_a_cycle(direction):
    _, blocks = ragged_pit(5)
    cuts = draw_cuts(blocks, CutRules(200), MiningRules("1:9", direction, pushback_order=(1, 0))).cuts

    assert cycles(cuts.arcs, cuts.pushback, (1, 0), most=1) == []


def test_arcs_into_a_later_pushback_are_dropped_and_counted():
    places, in_two = box(2, 1, 2), {"pushback": np.array([0, 0, 1, 1]), "pushback_names": ("a", "b")}
    ordered = each_block_a_cut(places, MiningRules(pushback_order=(0, 1)), **in_two)
    free = each_block_a_cut(places, MiningRules(), **in_two)

    assert (arcs_of(ordered), ordered.dropped_arcs) == ({(0, 1), (2, 3), (2, 1)}, 1)
    assert (arcs_of(free), free.dropped_arcs) == ({(0, 1), (0, 3), (2, 3), (2, 1)}, 0)


@pytest.mark.parametrize("corner_given", [True, False])
def test_a_rotated_grid_far_from_the_origin_gives_the_same_cuts(corner_given):
    _, upright = ragged_pit(2)
    corner, turn = np.array([481_234.5, 6_312_345.6, 210.0]), math.radians(25)
    x, y, z = upright.centres.T
    turned = np.column_stack([x * math.cos(turn) + y * math.sin(turn), y * math.cos(turn) - x * math.sin(turn), z])
    grid = Grid(SIZE, tuple(corner) if corner_given else None, azimuth=25.0)
    rotated = replace(upright, centres=(turned + corner).round(2), grid=grid)

    before = draw_cuts(upright, CutRules(300), MiningRules(direction=180.0))
    after = draw_cuts(rotated, CutRules(300), MiningRules(direction=205.0))

    assert (after.block_cut == before.block_cut).all()
    assert arcs_of(after) == arcs_of(before)
    assert after.cuts.centres[0] == pytest.approx(rotated.centres[after.block_cut == 0].mean(axis=0), abs=0.02)
