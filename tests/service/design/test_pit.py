import numpy as np
import pytest
from scipy import optimize, sparse

from tests.service.design.deposits import cone_arcs, cramped, designed, model, obeys, patchy, pipe, places, values

ECONOMIC = {"pit_limit": "economic"}
AT_45 = {"slope": 45}


def best_value(value, arcs, barred=False):
    """A closure's linear relaxation has whole optima."""
    rows = np.repeat(np.arange(len(arcs)), 2)
    matrix = sparse.csr_array((np.tile([1, -1], len(arcs)), (rows, arcs.ravel())), shape=(len(arcs), len(value)))
    bounds = np.column_stack([np.zeros(len(value)), np.ones(len(value)) - barred])
    return -optimize.linprog(-value, A_ub=matrix, b_ub=np.zeros(len(arcs)), bounds=bounds).fun


def one_rich_block(across=13, benches=5):
    copper = np.zeros((across, across, benches))
    copper[across // 2, across // 2, 0] = 100
    return model(copper).assign(tonnes=lambda blocks: np.where(blocks.cu > 0, 10_000, 100))


@pytest.mark.parametrize("seed", range(3))
def test_every_shell_is_the_best_pit_at_its_revenue_factor(seed):
    blocks, factors = patchy(seed, (11, 10, 4)), [0.4, 0.7, 1.0, 1.6]
    arcs = cone_arcs(blocks)
    layout = designed(blocks, ECONOMIC | {"revenue_factors": factors}, AT_45).layout
    shells = layout.tables["pit_by_pit"]

    at_own_factor = (shells["cash"] + shells["rock"]) * factors - shells["rock"]
    assert at_own_factor == pytest.approx([best_value(values(blocks, factor), arcs) for factor in factors])
    assert values(blocks)[layout.pushback >= 0].sum() == pytest.approx(layout.tables["pit"]["value"][0])
    assert obeys(arcs, layout.pushback)


def test_a_revenue_factor_chooses_that_row_of_the_table():
    whole = designed(pipe(), ECONOMIC, AT_45).layout.tables["pit_by_pit"]
    read = designed(pipe(), {"pit_limit": {"revenue_factor": 0.3}}, AT_45)
    (row,) = np.flatnonzero(read.layout.tables["pit_by_pit"]["chosen"])

    assert whole["revenue_factor"][row] == 0.3
    assert 0 < read.case.cuts.rock.sum() == whole["rock"][row] < whole["rock"][whole["chosen"] > 0]


def test_ore_goes_to_its_best_plant_only_if_that_pays_and_dumping_is_charged():
    blocks = model(np.array([9.0, 3.0, 1.0]).reshape(3, 1, 1))
    destinations = {
        "mill": {"ore": {"cost": [3, *[0] * 9], "recovery": {"cu": 1}}},
        "leach": {"ore": {"cost": 0.1, "recovery": {"cu": 0.5}}},
        "dump": {"waste": {"cost": 0.2}},
    }
    layout = designed(blocks, ECONOMIC, destinations=destinations).layout

    assert layout.pit.dollars.at(1.0) == pytest.approx([900 - 300 - 100, 150 - 10 - 100, 50 - 10 - 100])
    assert layout.pit.dollars.at(0.01) == pytest.approx([4.5 - 10 - 100, 1.5 - 10 - 100, 0.5 - 10 - 100])
    assert layout.pushback.tolist() == [0, 0, -1]


def test_tv_bip_counts_bitumen_in_ore_only_and_the_volume_of_partial_blocks():
    # Three columns of cover over sand. Each block is 1,000 m3 and 2,000 t when full.
    blocks = model(np.zeros((5, 1, 2))).query("x in (5, 25, 45)").drop(columns="tonnes")
    blocks = blocks.assign(density=2, bitumen=[9, 0, 8, 6, 8, 0], fill=[1, 1, 1, 1, 1, 0.5])
    layout = designed(blocks, {"pit_limit": {"tv_bip": 12}}, materials={"ore": {"bitumen": {"min": 7}}}).layout

    assert layout.pushback.tolist() == [0, 0, -1, -1, 0, 0]
    assert layout.tables["pit"]["value"][0] == pytest.approx((12 * 180 - 2000) + (12 * 160 - 1500))


@pytest.mark.parametrize(("grid_azimuth", "flat_side"), [(0, (1, 0)), (90, (0, 1))])
def test_the_wall_is_flatter_at_the_azimuth_given(grid_azimuth, flat_side):
    blocks = one_rich_block(19)
    steps = places(blocks)[:, :2] - 9
    turned = blocks.assign(x=blocks.y, y=-blocks.x) if grid_azimuth else blocks
    slope = {"azimuth": [0, 90, 180, 270], "degrees": [45, 26.5, 45, 45]}
    in_pit = designed(turned, ECONOMIC, {"slope": slope, "azimuth": grid_azimuth}).layout.pushback >= 0
    along = steps[in_pit] @ flat_side

    assert (along.min(), along.max()) == (-4, 8)


def test_a_rosette_holds_the_whole_cone_that_it_describes():
    blocks, azimuths, degrees = patchy(5), [30, 150, 260], [55, 33, 42]
    layout = designed(blocks, ECONOMIC, {"slope": {"azimuth": azimuths, "degrees": degrees}}).layout

    assert obeys(cone_arcs(blocks, lambda bearing: np.interp(bearing, azimuths, degrees, period=360)), layout.pushback)


@pytest.mark.parametrize(
    "keys",
    [
        {"slope_zones": {"Till": 26.5}},
        {"slope_column": "angle"},
        {"slope_column": "lith", "slope_zones": {"till": 26.5}},
    ],
)
def test_the_wall_lies_back_in_weak_rock(keys):
    blocks = one_rich_block(17)
    blocks = blocks.assign(lith=np.where(blocks.z > 20, "till", "granite"), angle=np.where(blocks.z > 20, 26.5, np.nan))
    at = places(blocks)[designed(blocks, ECONOMIC, AT_45 | keys).layout.pushback >= 0]

    assert [at[at[:, 2] == bench, 0].max() - 8 for bench in range(5)] == [0, 1, 2, 4, 6]


@pytest.mark.parametrize(
    ("area", "is_barred"),
    [
        ({"outline": [[0, 0], [40, 0], [40, 50], [0, 50]]}, "x < 40 and y < 50"),
        ({"outline": [[20, 10], [90, 10], [90, 90], [20, 90]], "outside": True}, "not (20 < x < 90 and 10 < y < 90)"),
        ({"outline": [[52, -500], [52, 500]]}, "x == 55"),
        ({"outline": [[50, -500], [50, 500]], "setback": 15}, "30 < x < 70"),
        ({"outline": [[[0, 0], [20, 0], [20, 500], [0, 500]], [[95, 0], [95, 500]]]}, "x < 20 or x == 95"),
        ({"column": "owner", "values": ["Crown"]}, "owner == 'crown'"),
    ],
)
def test_the_pit_is_the_best_that_neither_digs_nor_undercuts_ground_off_limits(area, is_barred):
    blocks = patchy(1, (11, 10, 4))
    blocks = blocks.assign(cu=blocks.cu + 0.9, owner=np.where((blocks.y < 30) & (blocks.z > 20), "crown", "ours"))
    arcs, barred = cone_arcs(blocks), blocks.eval(is_barred).to_numpy()
    in_pit = designed(blocks, ECONOMIC | {"off_limits": {"area": area}}, AT_45).layout.pushback >= 0

    assert not in_pit[barred].any()
    assert values(blocks)[in_pit].sum() == pytest.approx(best_value(values(blocks), arcs, barred))
    assert values(blocks)[in_pit].sum() < best_value(values(blocks), arcs)


@pytest.mark.parametrize("seed", range(6))
def test_a_smoothed_pit_obeys_the_slope_has_room_and_is_accounted_for(seed):
    blocks, side = patchy(seed), 2 + seed % 3
    exact = designed(blocks, ECONOMIC, AT_45).layout.pushback >= 0
    layout = designed(blocks, ECONOMIC | {"min_width": 10 * side}, AT_45).layout
    final, table = layout.pushback >= 0, layout.tables["pit"]
    parts = (exact, final & ~exact, exact & ~final, final)

    assert obeys(cone_arcs(blocks), layout.pushback)
    assert cramped(blocks, final, side).sum() / final.sum() == pytest.approx(table["cramped"][3])
    assert table["cramped"][3] <= 0.01
    assert table["blocks"].tolist() == [part.sum() for part in parts]
    assert table["cash"] == pytest.approx([values(blocks)[part].sum() for part in parts])


@pytest.mark.parametrize(("grade", "floor"), [(90, 9), (7, 0)])
def test_a_narrow_floor_is_widened_if_it_pays_and_left_if_not(grade, floor):
    copper = np.zeros((11, 11, 2))
    copper[4:7, 4:7, 1] = 5
    copper[5, 5, 0] = grade
    blocks = model(copper)
    in_pit = designed(blocks, ECONOMIC | {"min_width": 30}).layout.pushback >= 0

    assert in_pit[blocks.z == 5].sum() == floor


def test_smoothing_keeps_out_of_ground_that_is_off_limits():
    blocks = patchy(2)
    design = ECONOMIC | {"min_width": 30, "off_limits": {"river": {"outline": [[65, -9], [65, 999]]}}}
    layout = designed(blocks, design, AT_45).layout

    assert (layout.pushback[blocks.x == 65] < 0).all()
    assert obeys(cone_arcs(blocks), layout.pushback)


def test_a_large_pit_loses_little_by_smoothing_only_its_skin(monkeypatch):
    def value():
        return designed(pipe(), ECONOMIC | {"min_width": 80}, AT_45).layout.tables["pit"]["cash"][3]

    thorough = value()
    monkeypatch.setattr("pitplan_service.design.smoothing.MOST_CELLS_RETHOUGHT", 100)

    assert value() == pytest.approx(thorough, rel=0.01)


def test_a_stray_block_far_away_changes_nothing():
    blocks, design = patchy(3), ECONOMIC | {"min_width": 30}
    alone = designed(blocks, design, AT_45).layout.pushback
    blocks.loc[len(blocks)] = [2_000_005, 2_000_005, 5, 100, 0]

    assert designed(blocks, design, AT_45).layout.pushback.tolist() == [*alone, -1]
