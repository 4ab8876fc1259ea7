import numpy as np
import pytest
from scipy import ndimage

from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.drawing import MiningRules, draw_cuts
from tests.service.deposit.pits import blocks_at, box, plans, ragged_pit

SOUTHWARDS = MiningRules(direction=180.0)


def is_wide_enough(plan, blocks):
    return ndimage.binary_erosion(plan, np.ones((blocks, blocks))).any()


@pytest.mark.parametrize("count", [30, 75, 320, 900, 2500, 5000])
@pytest.mark.parametrize("direction", [180.0, 52.0, None])
def test_draws_the_count_asked_for_as_connected_cuts_on_one_bench_of_one_pushback(count, direction):
    places, blocks = ragged_pit(seed=count)
    drawing = draw_cuts(blocks, CutRules(count), MiningRules(direction=direction))

    assert len(drawing.cuts) == count
    assert all(ndimage.label(plan)[1] == 1 for plan in plans(places, drawing.block_cut))
    assert (drawing.cuts.pushback[drawing.block_cut] == blocks.pushback).all()
    assert drawing.cuts.centres[drawing.block_cut, 2] == pytest.approx(blocks.centres[:, 2])


def test_the_default_is_a_cut_for_every_sixteen_blocks():
    assert len(draw_cuts(blocks_at(box(20, 16, 2)), CutRules(), SOUTHWARDS).cuts) == 40


@pytest.mark.parametrize(("asked", "drawn"), [(1, 3), (10_000, 48)])
def test_the_count_stops_at_whole_benches_and_at_single_blocks(asked, drawn):
    assert len(draw_cuts(blocks_at(box(4, 4, 3)), CutRules(asked), SOUTHWARDS).cuts) == drawn


@pytest.mark.parametrize(("min_width", "wide"), [(0.0, 2), (150.0, 3), (160.0, 4)])
def test_every_cut_has_room_for_a_shovel(min_width, wide):
    places = box(37, 41, 5)
    drawing = draw_cuts(blocks_at(places), CutRules(250, min_width), SOUTHWARDS)

    assert len(drawing.cuts) == 250
    assert all(is_wide_enough(plan, wide) for plan in plans(places, drawing.block_cut))


@pytest.mark.parametrize("seed", range(4))
def test_at_a_ragged_edge_only_an_island_is_left_narrow(seed):
    places, blocks = ragged_pit(seed)
    drawing = draw_cuts(blocks, CutRules(300), SOUTHWARDS)
    island = drawing.cells.pieces(np.zeros(len(drawing.cells), np.int64))[drawing.cells.of_row]

    for cut, plan in enumerate(plans(places, drawing.block_cut)):
        if not is_wide_enough(plan, 2):
            own = island == island[drawing.block_cut == cut][0]
            assert not is_wide_enough(next(plans(places, own - 1)), 2)


def test_a_width_that_the_case_sets_wins_over_the_count():
    places = box(12, 12, 1)
    drawing = draw_cuts(blocks_at(places), CutRules(100, min_width=150.0), SOUTHWARDS)

    assert [plan.shape for plan in plans(places, drawing.block_cut)] == [(3, 3)] * 16


@pytest.mark.parametrize("count", [40, 150, 480, 1000])
@pytest.mark.parametrize("aspect", [2.0, 3.0, 5.0])
def test_no_cut_is_longer_than_allowed(count, aspect):
    places = box(37, 41, 5)
    drawing = draw_cuts(blocks_at(places), CutRules(count, max_aspect=aspect), SOUTHWARDS)

    assert max(max(plan.shape) / min(plan.shape) for plan in plans(places, drawing.block_cut)) <= aspect


@pytest.mark.parametrize(("direction", "long_axis"), [(180.0, 1), (0.0, 1), (90.0, 0), (260.0, 0)])
def test_cuts_lie_long_in_the_direction_of_advance(direction, long_axis):
    places = box(36, 36, 2)
    drawing = draw_cuts(blocks_at(places), CutRules(200), MiningRules(direction=direction))
    extent = np.mean([plan.shape for plan in plans(places, drawing.block_cut)], axis=0)

    assert extent[long_axis] > 2 * extent[1 - long_axis]


def test_width_and_length_are_in_metres_when_blocks_are_not_square():
    places = box(80, 20, 1)
    drawing = draw_cuts(blocks_at(places, size=(10.0, 40.0, 10.0)), CutRules(50, min_width=60.0), SOUTHWARDS)
    metres = np.array([plan.shape for plan in plans(places, drawing.block_cut)]) * (10, 40)

    assert metres.min() >= 60
    assert (metres.max(axis=1) <= 3 * metres.min(axis=1)).all()


def test_a_deep_cut_waits_for_little_more_than_its_own_slope():
    places = box(40, 36, 4)
    drawing = draw_cuts(blocks_at(places), CutRules(360), MiningRules(slope="1:9", direction=180.0))
    stripped = []
    for cut in np.unique(drawing.block_cut[places[:, 2] == 0]):
        # Everything from the pit's corner to this cut, as a face working southwards would leave it.
        east, north = places[drawing.block_cut == cut, 0].max(), places[drawing.block_cut == cut, 1].min()
        cone = (places[:, 0] <= east + places[:, 2]) & (places[:, 1] >= north - places[:, 2])
        dug = np.zeros(len(drawing.cuts), bool)
        dug[drawing.block_cut[cone & (places[:, 2] == 0)]] = True
        for _ in range(len(drawing.cuts) // 10):
            dug[drawing.cuts.arcs[dug[drawing.cuts.arcs[:, 0]], 1]] = True
        stripped.append(dug[drawing.block_cut].sum() / cone.sum())

    assert np.median(stripped) < 1.05


def test_cuts_are_parted_where_the_rock_type_changes():
    places = box(24, 48, 1)
    rock_type = (places[:, 1] >= 27).astype(np.int64)

    def mixed_cuts(**known):
        block_cut = draw_cuts(blocks_at(places, **known), CutRules(72), SOUTHWARDS).block_cut
        return len(np.intersect1d(block_cut[rock_type == 0], block_cut[rock_type == 1]))

    assert mixed_cuts() > 5
    assert mixed_cuts(rock_type=rock_type) == 0


def test_the_same_seed_gives_the_same_cuts_in_any_row_order():
    places = ragged_pit(1)[0]
    shuffle = np.random.default_rng(0).permutation(len(places))

    def drawn(rows, seed):
        return draw_cuts(blocks_at(rows), CutRules(300, seed=seed), SOUTHWARDS).block_cut

    assert (drawn(places, 7)[shuffle] == drawn(places[shuffle], 7)).all()
    assert (drawn(places, 7) != drawn(places, 8)).any()


@pytest.mark.parametrize("count", [0, 71])
def test_loose_pieces_come_on_top_of_the_count(count):
    body, loose = box(16, 16, 4), box(10, 10, 1) * 2 + (20, 0, 3)
    pushback = np.repeat([0, 1], [len(body), len(loose)])
    blocks = blocks_at(np.vstack([body, loose]), pushback=pushback, pushback_names=("1", "2"))
    drawn = np.bincount(draw_cuts(blocks, CutRules(count), MiningRules()).cuts.pushback)
    assert drawn[1] == 100 and abs(drawn[0] - 64) <= 2
