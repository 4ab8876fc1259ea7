import numpy as np
import pytest

from pitplan_service.design.pace import Content, Pace
from tests.service.design.deposits import cone_arcs, cramped, designed, model, obeys, patchy, pipe, places, values

AT_45 = {"slope": 45}
NESTED = {"pit_limit": "economic", "pushbacks": 3, "min_width": 20}


@pytest.fixture(scope="module")
def nested():
    blocks = pipe(29, 6)
    return blocks, cone_arcs(blocks), designed(blocks, NESTED, AT_45 | {"pushback_order": [1, 2, 3]})


def test_nested_pushbacks_obey_the_slope_and_each_is_wide_and_in_one_piece(nested):
    blocks, arcs, read = nested
    pushback, table = read.layout.pushback, read.layout.tables["pushback_design"]

    assert obeys(arcs, pushback)
    assert read.warnings == []
    assert read.case.cuts.pushback_names == ("1", "2", "3")
    assert table["pieces"].tolist() == [1, 1, 1]
    for number in range(3):
        own = pushback == number
        assert cramped(blocks, own, 2).sum() / own.sum() == pytest.approx(table["cramped"][number])
        assert table["cramped"][number] < 0.04
        assert blocks.z[own].max() == blocks.z.max()


def test_the_richest_pushback_comes_first(nested):
    blocks, _, read = nested
    means = [values(blocks)[read.layout.pushback == number].mean() for number in range(3)]

    assert means[0] > 1.3 * max(means[1:])


def test_the_same_case_gets_the_same_design(nested):
    blocks, _, read = nested

    assert (designed(blocks, NESTED, AT_45).layout.pushback == read.layout.pushback).all()


def test_a_large_pit_is_designed_on_coarser_cells(nested, monkeypatch):
    blocks, arcs, _ = nested
    monkeypatch.setattr("pitplan_service.design.nesting.MOST_CELLS_SEARCHED", 1000)
    layout = designed(blocks, NESTED, AT_45).layout

    assert layout.pushback.max() == 2
    assert obeys(arcs, layout.pushback)
    assert layout.tables["pushback_design"]["cramped"].max() < 0.05


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("direction", [None, 180, 60])
def test_no_arc_is_dropped_whatever_the_ground(seed, direction):
    blocks = patchy(seed, (18, 17, 4))
    deposit = {"slope": 38, "pushback_order": [1, 2]} | ({} if direction is None else {"direction": direction})
    read = designed(blocks, NESTED | {"pushbacks": 2}, deposit)

    assert obeys(cone_arcs(blocks, lambda _: 38), read.layout.pushback)
    assert "arcs_into_later_pushback" not in [warning.code for warning in read.warnings]


@pytest.mark.parametrize(("direction", "axis", "sign"), [("NS", 1, -1), ("WE", 0, 1)])
def test_strips_are_even_and_their_walls_are_straight_and_lean_back(direction, axis, sign):
    blocks = model(np.full((30, 30, 3), 5.0))
    pushback = designed(blocks, {"pushbacks": 3, "min_width": 30}, {"direction": direction}).layout.pushback
    at = places(blocks)
    advance = sign * at[:, axis] - (sign * at[:, axis]).min()

    assert (pushback == ((advance + 1 - at[:, 2]) // 10).clip(0, 2)).all()


def test_a_models_own_pushbacks_are_kept_inside_the_pit_unless_a_count_is_given():
    blocks = pipe(21, 4).assign(pushback=lambda blocks: np.where(blocks.x < 100, "west", "east"))
    own = designed(blocks, {"pit_limit": "economic"})
    drawn = designed(blocks, {"pit_limit": "economic", "pushbacks": 2})
    in_pit = own.layout.pushback >= 0

    assert 0 < in_pit.mean() < 1
    assert np.array(own.case.cuts.pushback_names)[own.layout.pushback[in_pit]].tolist() == list(blocks.pushback[in_pit])
    assert drawn.case.cuts.pushback_names == ("1", "2")


def test_the_estimate_strips_just_in_time_and_stops_where_the_discounts_do():
    pace = Pace(mine=20.0, plant=10.0, periods=3, discount=np.array([1.0, 0.5, 0.25]))
    # Rock, ore, margin and base. The stripping fits into the second period; half of the last panel is too late.
    panels = np.array([[10, 10, 8, 0], [10, 10, 8, 0], [10, 0, 0, -4], [20, 20, 16, 0]], float)

    assert pace.npv(Content(*panels.T)) == pytest.approx(8 + 8 * 0.5 - 4 * 0.5 + 8 * 0.25)
