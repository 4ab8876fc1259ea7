"""Milestones are found by what they do, and held at other times with all that depends on them."""

from pitplan_service.planning.milestones import alternatives, milestones
from pitplan_service.planning.shapes import first_shape
from pitplan_service.planning.shaping import Shaping, shape
from pitplan_service.planning.tiles import square_tiles
from tests.service.planning.cases import read, write_flat


def test_a_pushbacks_end_is_tried_a_period_either_way_and_its_tiles_follow(tmp_path, monkeypatch):
    monkeypatch.setattr("pitplan_service.planning.milestones.MOST_UPSET", 10.0)
    case = read(write_flat(tmp_path), periods=8).case
    tiles = square_tiles(case, case.block_map.workings, side=2)
    start = shape(first_shape(tiles), Shaping(sweeps=30), 60, 0, lambda: False)
    (end,) = milestones(tiles.problem)  # the dyke's stages are events too, but follow
    is_first, tried = tiles.workings.cells.pushback == 0, []
    for moved in alternatives(start, tiles.problem, end):
        shaped = shape(moved, Shaping(sweeps=10), 60, 0, lambda: False)
        assert shaped.cell_period[is_first].max() <= shaped.period[end] <= shaped.cell_period[~is_first].min()
        tried.append(shaped.period[end] - start.period[end])
    assert tried in ([1, -1], [1])
