import numpy as np
import pandas as pd
import pytest

from pitplan_service import intake
from tests.client.files import forms
from tests.client.files.mines import BLOCK_TONNES, block_model, blocks_of, read_blocks, refusal, size_of, warning


def random_model(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([5, 10, 12.5, 20, 25, 50], 3)
    indices = np.indices(rng.integers([6, 6, 3], [25, 25, 6])).reshape(3, -1).T
    indices = indices[rng.random(len(indices)) < rng.choice([0.65, 1])]
    centres = (indices + 0.5) * size + rng.integers(-500, 500, 3)
    frame = pd.DataFrame(centres, columns=["XC", "YC", "ZC"]).assign(DENSITY=2, BIT=10, FINES=10)
    azimuth = rng.choice([0, 45, 36.87, 0.4, rng.uniform(-180, 180), rng.uniform(-180, 180)])
    return forms.rotated(frame, azimuth, decimals=2), size, azimuth


@pytest.mark.parametrize("is_sized", [True, False])
@pytest.mark.parametrize("seed", range(30))
def test_the_grid_is_found_in_sparse_turned_models_with_rounded_coordinates(seed, is_sized):
    frame, size, azimuth = random_model(seed)
    case = read_blocks(frame.assign(dx=size[0], dy=size[1], dz=size[2]) if is_sized else frame)
    blocks = case.message.deposit.blocks
    assert (blocks.grid.azimuth - azimuth + 45) % 90 - 45 == pytest.approx(0, abs=0.01 if not is_sized else 0.5)
    assert sorted(size_of(blocks)) == sorted(size)
    assert set(blocks.tonnes) == {2 * size.prod()}
    assert {problem.code for problem in case.warnings} <= {"doubtful_block_size"}


@pytest.mark.parametrize("form", ["rotated", "sub_blocks", "feet", "air_empty", "stray_block", "benches_from_top"])
def test_the_server_finds_the_same_cells(form):
    def cuts_of(frame, settings):
        return intake.read_case(read_blocks(frame, **{"direction": "NS", **settings}).message).case.cuts

    cuts, clean = cuts_of(*forms.REMODELLED[form](block_model())), cuts_of(block_model(), {})
    assert cuts.rock == pytest.approx(clean.rock)
    assert cuts.arcs.tolist() == clean.arcs.tolist()


def test_a_slight_turn_is_found_in_a_long_model():
    blocks = blocks_of(forms.unsized(forms.rotated(block_model((3, 150, 2)), 0.5)))
    assert (blocks.grid.azimuth, size_of(blocks)) == (0.5, [50, 50, 15])


def test_a_stray_joins_an_empty_cell():
    model = block_model().astype({"XC": float})
    model.loc[40, "XC"] += 7
    case = read_blocks(forms.unsized(model))
    assert sum(case.message.deposit.blocks.tonnes) == len(model) * BLOCK_TONNES
    assert warning(case, "stray_block").row == 41


@pytest.mark.parametrize("place", [{"XC": 613.7}, {"XC": 1.0, "YC": 2.0, "ZC": 3.0}])
def test_a_stray_with_no_cell_is_left_out_and_counted(place):
    case = read_blocks(forms.unsized(pd.concat([block_model()[:1].assign(**place), block_model()])))
    assert case.message.deposit.blocks.tonnes[:2] == [0, BLOCK_TONNES]
    assert "1 block, 78,750 t" in warning(case, "stray_block").cause


def test_gaps_in_a_model_do_not_make_its_blocks_larger():
    model = forms.unsized(block_model((9, 4, 2)))
    assert size_of(blocks_of(model[model.XC.isin([600, 700, 800, 900, 950])])) == [50, 50, 15]


def test_parts_of_one_block_may_share_it():
    halves = pd.concat([block_model().assign(FILL=25), block_model().assign(FILL=75)])
    assert sum(blocks_of(halves).tonnes) == len(block_model()) * BLOCK_TONNES


def test_sub_blocks_without_sizes_need_the_grid_and_their_tonnes():
    split = forms.sub_blocked(block_model())
    assert "block_size" in refusal(blocks_of, forms.unsized(split)).remedy
    weighed = forms.unsized(split.assign(tonnes=split.XINC * split.YINC * split.ZINC * 2.1))
    blocks = blocks_of(weighed, block_size=[50, 50, 15], origin=[575, 11000, 247.5])
    assert sum(blocks.tonnes) == len(block_model()) * BLOCK_TONNES


def test_a_volume_is_filled_once():
    whole, filled = block_model().assign(FILL=0.5, VOLUME=37500), block_model().assign(FILL=0.5, VOLUME=18750)
    assert set(blocks_of(whole).tonnes) == set(blocks_of(filled).tonnes) == {BLOCK_TONNES / 2}


def test_feet_in_the_headings_need_no_setting():
    model = block_model().rename(columns={name: f"{name} (ft)" for name in ("XC", "YC", "ZC")})
    assert blocks_of(model).tonnes[0] == pytest.approx(BLOCK_TONNES * 0.3048**3)


def test_leave_out_takes_values_of_any_column():
    case = read_blocks(block_model(), leave_out={"phase": [2]})
    assert sum(case.message.deposit.blocks.tonnes) == 72 * BLOCK_TONNES
    assert case.message.deposit.pushbacks == ["1"]
    assert "72 blocks, 5,670,000 t" in warning(case, "left_out").cause


def test_waste_is_what_ore_and_oi_leave():
    blocks = blocks_of(block_model().assign(ore=50_000, oi=20_000, waste=8750, tonnes=BLOCK_TONNES))
    assert (set(blocks.ore), set(blocks.waste), list(blocks.tonnes)) == ({50_000}, {8750}, [])


def test_a_flag_called_ore_is_not_tonnes():
    assert set(blocks_of(block_model().assign(ore=1)).tonnes) == {BLOCK_TONNES}


def test_the_planners_own_cuts_are_passed_on():
    model = block_model().assign(cut=lambda model: model.ZC.map({240: "top", 225: "middle"}))
    case = read_blocks(model)
    assert case.message.deposit.blocks.cut[:3] == ["top", "middle", ""]
    assert "48 blocks" in warning(case, "no_cut").cause


NORTH = [[500, 10800], [1000, 10800], [1000, 11100], [500, 11100]]
WHOLE = [[500, 10000], [1000, 10000], [1000, 11100], [500, 11100]]


@pytest.mark.parametrize(
    "pushbacks",
    [
        2,
        {1: NORTH, 2: WHOLE},
        pd.DataFrame(
            [[1, *corner] for corner in NORTH] + [[2, *corner] for corner in WHOLE], columns=["Phase", "East", "North"]
        ),
    ],
)
def test_pushbacks_may_be_split_or_drawn(pushbacks):
    deposit = read_blocks(block_model().drop(columns="PHASE"), pushbacks=pushbacks, direction="NS").message.deposit
    assert [deposit.pushbacks[index] for index in deposit.blocks.pushback] == list(block_model().PHASE.astype(str))
    assert deposit.pushback_order == ["1", "2"]


def test_rock_outside_every_outline_is_counted():
    case = read_blocks(block_model(), pushbacks={"North": NORTH})
    assert "72 blocks, 5,670,000 t" in warning(case, "no_pushback").cause


def changed(**columns):
    return block_model().assign(**columns)


DOUBTS = {
    "one_bench": (forms.unsized(block_model((4, 4, 1))), {}, "deposit.block_size"),
    "wrong_block_size": (forms.unsized(block_model()), {"block_size": [40, 40, 15]}, "deposit.block_size"),
    "indices_without_size": (forms.indexed(block_model(), 0)[0], {}, "deposit.block_size"),
    "indices_from_5": (*forms.indexed(block_model(), 5), "deposit.first_index"),
    "benches_either_way": (
        forms.benches_from_top(block_model())[0],
        {"block_size": [50, 50, 15]},
        "deposit.benches_from",
    ),
    "density_in_kg": (changed(DENSITY=2100), {}, "deposit.units.density"),
    "stated_density_in_kg": (block_model().drop(columns="DENSITY"), {"density": 2100}, "t/m3"),
    "no_density": (block_model().drop(columns="DENSITY"), {}, "deposit.density"),
    "two_densities": (block_model().rename(columns={"DENSITY": "SG"}).assign(RHO=2), {}, "deposit.columns.density"),
    "grade_in_ppm": (block_model().rename(columns={"BIT": "BIT (ppm)"}), {}, "deposit.units.bitumen"),
    "ore_in_percent": (changed(**{"ore (%)": 40, "waste": 60}), {}, "deposit.units.waste"),
    "ore_and_waste_as_flags": (changed(ore=1, waste=0, tonnes=BLOCK_TONNES), {}, "deposit.columns.ore"),
    "ore_and_waste_as_shares": (changed(ore=0.6, waste=0.4), {}, "deposit.columns.ore"),
    "too_many_pushbacks": (block_model(), {"pushbacks": 9, "direction": "NS"}, "deposit.pushbacks"),
    "outline_elsewhere": (block_model(), {"pushbacks": {"A": [[0, 0], [1, 0], [1, 1]]}}, "deposit.pushbacks"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_what_is_in_doubt_stops_and_names_the_setting(doubt):
    frame, settings, setting = DOUBTS[doubt]
    assert setting in refusal(blocks_of, frame, **settings).remedy


@pytest.mark.parametrize(
    ("frame", "code", "words"),
    [
        (changed(tonnes=78.75), "doubtful_tonnes", "deposit.units.tonnes"),
        (
            pd.concat([block_model()[:1].assign(XC=5075, XINC=500), block_model()]),
            "doubtful_block_size",
            "row 1, column XINC",
        ),
        (changed(FILL=0.75), "partly_filled", "25% of 144"),
        (changed(FILL=0.75, tonnes=50_000), "fill_not_applied", "144 partly filled blocks"),
        (changed(PHASE=[0, 1, 2] * 48), "free_pushback", "deposit.leave_out"),
        (
            forms.indexed(block_model(), 0)[0].rename(columns={"IX": "x", "IY": "y", "IZ": "z"}),
            "doubtful_block_size",
            "ix",
        ),
        (changed(**{"Mass (tons)": BLOCK_TONNES}), "unknown_unit", "deposit.units.tonnes"),
    ],
)
def test_what_is_read_but_may_not_be_meant_gives_a_warning(frame, code, words):
    assert words in str(warning(read_blocks(frame, pushback_order=[1, 2]), code))
