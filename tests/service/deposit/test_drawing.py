from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.deposit.blocks import Grid
from pitplan_service.deposit.classification import GradeRange, classify, coarse_sand
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.cuts import Material
from pitplan_service.deposit.drawing import MiningRules, NamedCuts, draw_cuts
from tests.service.deposit.pits import SIZE, TONNES, blocks_at, box, ragged_pit

SOUTHWARDS = MiningRules(direction=180.0)


def test_tonnes_metal_and_quantities_are_conserved():
    _, blocks = ragged_pit(0)
    cuts = draw_cuts(blocks, CutRules(300), SOUTHWARDS).cuts

    for material in Material:
        assert cuts.tonnes(material).sum() == pytest.approx(blocks.tonnes(material).sum())
    for material in (Material.ROCK, Material.ORE, Material.OI, Material.TCS):
        metal = blocks.tonnes(material) @ blocks.grades["bitumen"]
        assert cuts.tonnes(material) @ cuts.grade(material, "bitumen") == pytest.approx(metal)
    assert cuts.oi @ cuts.grade(Material.OI, "fines") == pytest.approx(blocks.oi @ blocks.grades["oi_fines"])
    assert cuts.quantities["hours"].sum() == pytest.approx(blocks.quantities["hours"].sum())


def test_an_unknown_grade_enters_no_mean():
    blocks = blocks_at(box(3, 1, 1), grades={"bitumen": np.array([10.0, np.nan, 14.0]), "fines": np.full(3, np.nan)})
    cuts = draw_cuts(blocks, CutRules(1), SOUTHWARDS).cuts

    assert (cuts.grade(Material.ORE, "bitumen"), cuts.grade(Material.ORE, "fines")) == (12.0, 0.0)


def test_air_joins_no_cut_and_keeps_its_row():
    places = box(4, 4, 2)
    drawing = draw_cuts(blocks_at(places, ore=TONNES * (places[:, 2] == 0)), CutRules(1), SOUTHWARDS)

    assert drawing.block_cut.tolist() == [0, -1] * 16
    assert len(drawing.cuts.arcs) == 0


def test_sub_blocks_give_the_cuts_of_their_parents():
    parents, eighths = box(12, 12, 3), box(24, 24, 6)
    whole = draw_cuts(blocks_at(parents), CutRules(30), SOUTHWARDS)
    split = blocks_at(eighths, size=np.divide(SIZE, 2), ore=np.full(len(eighths), TONNES / 8))
    parts = draw_cuts(replace(split, grid=Grid(SIZE, corner=(0.0, 0.0, 0.0))), CutRules(30), SOUTHWARDS)

    assert (parts.block_cut == whole.block_cut.reshape(12, 12, 3)[tuple(eighths.T // 2)]).all()
    assert parts.cuts.ore == pytest.approx(whole.cuts.ore)
    assert parts.cuts.centres == pytest.approx(whole.cuts.centres)
    assert (parts.cuts.arcs == whole.cuts.arcs).all()


def test_a_cell_goes_to_the_pushback_that_holds_most_of_it():
    blocks = blocks_at(
        [(0, 0, 0)] * 3, ore=np.array([4.0, 3.0, 3.0]), pushback=np.array([0, 1, 1]), pushback_names=("a", "b")
    )

    assert draw_cuts(blocks, CutRules(), SOUTHWARDS).cuts.pushback.tolist() == [1]


def test_a_planners_name_on_several_benches_gives_a_cut_on_each():
    places = [(0, 0, 1), (0, 0, 0), (1, 0, 0), (2, 0, 0)]
    drawing = draw_cuts(blocks_at(places), NamedCuts(["A", "A/1", "B"], np.array([0, 0, 1, 2])), SOUTHWARDS)

    assert [drawing.cuts.ids[cut] for cut in drawing.block_cut] == ["A/2", "A/3", "A/1", "B"]


def test_a_block_waits_for_each_of_the_planners_cuts_that_share_the_cell_above():
    places = [(0, 0, 0), (-0.25, 0, 1), (0.25, 0, 1)]
    blocks = blocks_at(places, grid=Grid(SIZE, corner=(0.0, 0.0, 0.0)))

    assert draw_cuts(blocks, NamedCuts("abc", np.arange(3)), SOUTHWARDS).cuts.arcs.tolist() == [[0, 1], [0, 2]]


def test_a_block_is_ore_else_oi_else_waste():
    grades = {"bitumen": np.array([7.0, 6.9, 6.9, np.nan, np.nan]), "fines": np.array([60, 50, 50.1, 10, np.nan])}
    ore_rule, oi_rule = [GradeRange("bitumen", low=7)], [GradeRange("fines", high=50)]

    assert np.argmax(classify(np.ones(5), grades, ore_rule, oi_rule), axis=0).tolist() == [0, 1, 2, 1, 2]
    assert np.argmax(classify(np.ones(5), grades, ore_rule, []), axis=0).tolist() == [0, 2, 2, 2, 2]


def test_sand_is_the_ore_less_its_bitumen_fines_and_water():
    grades = {"ore_bitumen": np.array([10.0, 10.0, 10.0, 0.0]), "fines": np.array([15.0, 95.0, np.nan, 1.0])}

    assert coarse_sand(np.array([100.0, 100.0, 100.0, 0.0]), grades, water=5.0) == pytest.approx([70, 0, 30, 0])
