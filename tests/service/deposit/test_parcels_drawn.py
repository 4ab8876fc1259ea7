"""Grade classes, and the parcels that they divide cuts into."""

import numpy as np
import pytest

from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.drawing import MiningRules, draw_cuts
from pitplan_service.deposit.parcels import CLASSES, grade_classes, index_parcels, parcels_of
from tests.service.deposit.pits import ragged_pit


def test_classes_rise_with_the_margin_and_like_ore_shares_one():
    ore = np.append(np.ones(103), 0)
    classes = grade_classes(ore, np.concatenate([[0, 0, 0], np.arange(1, 101), [0]]))
    assert np.bincount(classes).tolist() == [1, 3, 6, 7, 8, 10, 14, 20, 35]
    assert (np.diff(classes[:-1]) >= 0).all() and classes.max() == CLASSES
    assert set(grade_classes(ore[:-1], np.full(103, 0.1))) == {2}


def test_parcels_conserve_each_cuts_ore_sand_and_metal():
    _, blocks = ragged_pit(0)
    drawing = draw_cuts(blocks, CutRules(80), MiningRules())
    classes = grade_classes(blocks.ore, blocks.ore * (blocks.grades["bitumen"] - 7))
    cuts, parcels = drawing.cuts, parcels_of(blocks, index_parcels(blocks, drawing.block_cut, classes))
    assert len(parcels) > 3 * len(cuts) and (np.diff(parcels.cut) >= 0).all()
    for part, whole in (
        (parcels.ore, cuts.ore),
        (parcels.tcs, cuts.tcs),
        (parcels.ore * parcels.grades["ore_bitumen"], cuts.ore * cuts.grades["ore_bitumen"]),
    ):
        assert np.bincount(parcels.cut, part, len(cuts)) == pytest.approx(whole)
