"""Invented headings and values, which no sample file has."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from pitplan.files import inspect_file, read_case
from pitplan.files.starter.inspection import survey
from pitplan.files.starter.writing import write_starter
from tests.client.files import forms
from tests.client.files.mines import BLOCK_TONNES, block_model, blocks_of, read_blocks, refusal, warning

MODEL = block_model()
PLACES = MODEL[["XC", "YC", "ZC"]]
GRADES = (MODEL.BIT / 10).round(3)
COUNTS = (MODEL.FINES * 10).round()
IS_TOP = MODEL.ZC == 240
WHOLE = len(MODEL) * BLOCK_TONNES


@pytest.fixture
def saved(tmp_path):
    def save(frame, preamble=""):
        (tmp_path / "blocks.csv").write_text(preamble + frame.to_csv(index=False), encoding="utf-8")
        return tmp_path / "blocks.csv"

    return save


def first_case(path, **settings):
    doubts = write_starter(survey(path, settings), path.with_name("case.toml"))
    return read_case(path.with_name("case.toml")).message, doubts


@pytest.mark.parametrize(
    "headings",
    [
        "Leste|Norte|Cota|Densidade|Teor de Cu (%)|Fase",
        "Est|Nord|Élévation|Masse volumique (t/m³)|Teneur en cuivre|Étape",
        "Coordenada Este|Coordenada Norte|Elevación|Densidad_seca|LeyCuT|Nº Fase",
        "Rechtswert|Hochwert|Höhe|Dichte|Kupfer|Phase",
        "\u0425|Y|Отметка|Плотность|\u0421u, %|Phase",
        "E|N|RL|DBD|TCU|PIT_STAGE",
        "UTM_E|UTM_N|Block Elevation|in-situ bulk density|cu_pct_final|Mining Phase",
        "centroid.x|centroid.y|centroid.z|SGOK|CUPCT|PhaseNo",
        "\uff38|Y\u200b|Z\xa0|sg_id2|CuIDW2|phase_code",
    ],
)
def test_headings_in_other_languages_and_styles(headings, saved):
    frame = PLACES.assign(density=2.1, cu=GRADES, pushback=MODEL.PHASE).set_axis(headings.split("|"), axis=1)
    found = inspect_file(saved(frame))
    assert [column.role for column in found.columns.values()] == ["x", "y", "z", "density", "cu", "pushback"]
    assert (found.tonnes, found.warnings) == (WHOLE, [])


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ({"CUT": GRADES}, ["cu"]),
        ({"CuT": COUNTS}, ["cu"]),
        ({"Cu S": GRADES, "Cu T": GRADES}, [None, "cu"]),
        ({"CUT": COUNTS, "CUS": COUNTS}, ["cu", None]),
        ({"CUT": MODEL.ZC}, ["cut"]),
        ({"cut_id": MODEL.ZC / 100}, ["cut"]),
        ({"Pb": COUNTS}, ["pb"]),
        ({"PB": MODEL.PHASE, "Pb_ppm": COUNTS}, ["pushback", "pb"]),
        ({"Zinc": GRADES}, ["zn"]),
        ({"ZINC": 15}, ["dz"]),
        ({"Zinc": GRADES, "XINC": 50, "YINC": 50, "ZINC": 15}, ["zn", "dx", "dy", "dz"]),
        ({"In_ppm": GRADES, "Dy_ppm": GRADES, "K_pct": GRADES}, [None, None, None]),
        ({"Mass (%)": COUNTS / 10}, [None]),
        ({"Cu_t": COUNTS, "Au_oz": COUNTS, "Cu_rec": GRADES, "CuEq": GRADES}, [None] * 4),
        ({"CODE": COUNTS, "MODE": COUNTS, "ORIGIN": COUNTS, "AGE": COUNTS, "CO2": GRADES}, [None] * 5),
        ({"Fe2O3": GRADES, "PD": MODEL.PHASE}, [None, None]),
        ({"Ore": "oxide"}, [None]),
        ({"stage_1": 1, "stage_2": 0}, [None, None]),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_values_and_neighbours_decide_what_a_heading_means(columns, roles, saved):
    found = inspect_file(saved(PLACES.assign(SG=2.1, **columns)))
    assert [column.role for column in found.columns.values()][4:] == roles
    assert (found.tonnes, found.problems) == (WHOLE, [])


@pytest.mark.parametrize("name", ["Toneladas", "TONELAJE", "Block Tonnage", "dry_tonnes", "TMS", "Masse (t)", "TON"])
def test_tonnes_by_other_names(name, saved):
    assert inspect_file(saved(PLACES.assign(**{name: 70_000}))).tonnes == 70_000 * len(MODEL)


@pytest.mark.parametrize(
    ("columns", "share"),
    [
        ({"TOPO%": np.where(IS_TOP, 40, 100)}, 0.8),
        ({"topo_frac": np.where(IS_TOP, 0.4, 1)}, 0.8),
        ({"Topografía": 238.5}, 0.8),
        ({"below_topo": ~IS_TOP}, 2 / 3),
        ({"Depleted": np.where(IS_TOP, "Y", "N")}, 2 / 3),
        ({"pct_mined": np.where(IS_TOP, 60, 0)}, 0.8),
        ({"MINED_OUT": np.where(IS_TOP, 1, np.nan)}, 2 / 3),
        ({"TOPO": np.where(IS_TOP, 40, 100), "FILL": np.where(IS_TOP, 0.4, 1)}, 0.8),
        ({"AIRE": 1 * IS_TOP}, 2 / 3),
        ({"LITH": "sand", "Zona": np.where(IS_TOP, "Aire\xa0", "Roca")}, 2 / 3),
        ({"PHASE": np.where(IS_TOP, "AIR", "1")}, 2 / 3),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_ground_that_is_not_there_is_left_out_and_said(columns, share):
    case = read_blocks(MODEL.assign(**columns))
    assert sum(case.message.deposit.blocks.tonnes) == pytest.approx(share * WHOLE)
    assert any("Left out" in problem.cause for problem in case.warnings)


@pytest.mark.parametrize(
    ("columns", "key", "answer"),
    [
        ({"MINED": 2019 * IS_TOP}, "deposit.leave_out", {"leave_out": {"MINED": [2019]}}),
        ({"MINED": 1 + MODEL.PHASE}, "deposit.columns.mined", {"columns": {"mined": False}}),
        ({"TOPO": 0}, "deposit.columns.topo", {"columns": {"topo": False}}),
        ({"TOPO24": np.where(IS_TOP, 40, 100)}, "deposit.columns.topo", {"columns": {"topo": False}}),
        ({"Status": np.where(IS_TOP, "Mined out", "Fresh")}, "leave_out", {"leave_out": {"Status": "mined out"}}),
        ({"wet_tonnes": 1.1 * BLOCK_TONNES}, "deposit.columns.tonnes", {"columns": {"tonnes": "wet_tonnes"}}),
        ({"tonnes": 0.9 * BLOCK_TONNES}, "deposit.columns.tonnes = false", {"columns": {"density": False}}),
        ({"SG_2024": 2.4}, "deposit.columns.density", {"columns": {"density": "SG_2024"}}),
        ({"ORE_PCT": 40}, "deposit.columns.ore", {"columns": {"ore": False}}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unused_column_that_may_change_the_tonnes_is_named_until_the_case_settles_it(columns, key, answer):
    (doubt,) = read_blocks(MODEL.assign(**columns)).warnings
    assert key in doubt.remedy
    answer = answer | {"columns": {"density": False} | answer["columns"]} if "wet_tonnes" in columns else answer
    assert doubt.code not in [problem.code for problem in read_blocks(MODEL.assign(**columns), **answer).warnings]


def test_columns_that_agree_or_say_nothing_give_no_warning():
    quiet = {"tonnes": BLOCK_TONNES, "Cu_tonnes": 3, "cost_per_tonne": 4.5, "SG_var": 0.1, "MINED": 0, "TOPO": 100}
    assert read_blocks(MODEL.assign(**quiet)).warnings == []


def test_a_share_that_is_upside_down_is_asked_about():
    model = MODEL.assign(TOPO=np.where(IS_TOP, 0.6, 0))
    assert 'deposit.columns.air = "TOPO"' in refusal(blocks_of, model).remedy
    assert sum(blocks_of(model, columns={"air": "TOPO"}).tonnes) == pytest.approx(0.8 * WHOLE)


@pytest.mark.parametrize(
    ("columns", "role"), [({"密度": 2.1}, "density"), ({"W": BLOCK_TONNES}, "tonnes"), ({"Peso": 78.75}, "tonnes")]
)
def test_no_density_is_assumed_beside_a_column_that_looks_like_one(columns, role, saved):
    path = saved(PLACES.assign(Cu=GRADES, **columns))
    assert f"deposit.columns.{role}" in refusal(first_case, path).remedy
    assert first_case(path, **{f"columns.{role}": False})[0].deposit.blocks.tonnes[0] == 37_500 * 2.7
    assert warning(read_blocks(MODEL.drop(columns="DENSITY").assign(**columns), density=2.7), "possible_weight")


def test_a_count_called_n_is_not_a_northing():
    indexed, settings = forms.indexed(MODEL, 0)
    assert blocks_of(indexed.assign(N=COUNTS), **settings) == blocks_of(indexed, **settings)


def test_coordinates_in_kilometres_are_doubted():
    model = forms.unsized(MODEL).assign(XC=MODEL.XC / 1000, YC=MODEL.YC / 1000)
    assert "too fine to mine" in warning(read_blocks(model), "doubtful_block_size").cause


def test_names_that_look_the_same_are_the_same():
    spellings = ["Été 1", unicodedata.normalize("NFD", "Été 1"), "Été\xa01", "Été  1\u200b", "ÉTÉ 1", "\ufeffÉté 1"]
    model = MODEL.assign(PHASE=spellings * 24, LITH=["CAP", "\u0421\u0410\u0420", "cap"] * 48)
    deposit = read_blocks(model, pushback_order=[spellings[1]]).message.deposit
    assert (deposit.pushbacks, deposit.pushback_order, deposit.blocks.rock_type) == (["Été 1"], ["Été 1"], [])


@pytest.mark.parametrize(
    ("name", "grades", "unit"),
    [("Fe", GRADES / 3, "fraction"), ("Au", COUNTS * 3, "ppb"), ("Co", COUNTS, "ppm"), ("Cu", GRADES / 100, "%")],
)
def test_a_grades_unit_is_doubted_when_its_numbers_are_unlikely(name, grades, unit, saved):
    _, (doubt,) = first_case(saved(PLACES.assign(SG=2.7, **{name: grades})))
    assert (doubt.key, f"taken as {unit}" in doubt.cause) == (f"deposit.units.{name.lower()}", True)


def test_a_by_product_lowers_the_cut_off(saved):
    copper = np.where(IS_TOP, 0.02, np.where(MODEL.ZC == 225, 0.12, 1))
    case, _ = first_case(saved(PLACES.assign(SG=2.7, Cu=copper, Au=np.where(IS_TOP, 0.1, 0.08))))
    assert [(rule.element, rule.min) for rule in case.deposit.blocks.materials.ore] == [("cu", 0.12)]


def test_of_several_block_values_one_is_asked_for(saved):
    path = saved(PLACES.assign(SG=2.7, MILL=COUNTS, DUMP=-COUNTS, **{"Value ($/t)": GRADES * 9}))
    assert "columns.value" in refusal(first_case, path).remedy
    case, _ = first_case(path, **{"columns.value": "DUMP"})
    assert list(case.deposit.blocks.quantities[0].values) == list(-COUNTS)


def datamine_export(fields):
    """Parents of 8 x 8 x 10, none of which is whole, cut into cells of 0.5 x 2 x 2.5."""
    x, y, z = (np.indices((44, 9, 7)).reshape(3, -1).T * [0.5, 2, 2.5] + [3.25, 3, 3.75]).T
    ijk = (x // 8 * 9 + y // 8) * 5 + z // 10
    frame = pd.DataFrame({"IJK": ijk, "XC": x + 500, "YC": y + 700, "ZC": z - 40, "XINC": 0.5, "YINC": 2, "ZINC": 2.5})
    frame = frame.assign(XMORIG=500, YMORIG=700, ZMORIG=-40, NX=4, NY=9, NZ=5)
    return frame[["XC", "YC", "ZC", "XINC", "YINC", "ZINC", *fields.split()]]


@pytest.mark.parametrize("fields", ["IJK XMORIG YMORIG ZMORIG NX NY NZ", "IJK"])
def test_datamine_parents_are_found_from_ijk(fields, saved):
    found = inspect_file(saved(datamine_export(fields)))
    assert (found.block_size, found.origin, found.warnings) == ([8, 8, 10], [500, 700, -40], [])


def test_datamine_parents_are_in_doubt_without_ijk(saved):
    found = inspect_file(saved(datamine_export("XMORIG YMORIG ZMORIG NX NY NZ")))
    assert "deposit.block_size" in found.warnings[0].remedy


ROTATION = {"XMORIG": 0, "YMORIG": 0, "ZMORIG": 0, "X0": 0, "Y0": 0, "Z0": 0, "ANGLE1": 25, "ROTAXIS1": 3}


def test_a_datamine_model_that_is_in_world_coordinates_is_not_turned_again():
    turned = forms.rotated(MODEL, 25)
    assert blocks_of(turned.assign(**ROTATION)) == blocks_of(turned)


def test_a_datamine_model_that_dips_is_refused():
    assert refusal(blocks_of, MODEL.assign(**ROTATION, ANGLE2=20, ROTAXIS2=1)).code == "dipping_grid"


@pytest.mark.parametrize(
    "line", ["# parent block size: 100 100 15", "Block size = 100x100x15", "PARENT_BLOCK_SIZE (m): 100, 100, 15"]
)
def test_a_parent_size_above_the_header_is_obeyed(line, saved):
    found = inspect_file(saved(MODEL, f"{line}\n# minimum corner: 600 10625 210\n"))
    assert (found.block_size, found.tonnes, found.warnings) == ([100, 100, 15], WHOLE, [])


def test_a_stated_grid_that_the_blocks_do_not_fit_is_set_aside(saved):
    found = inspect_file(saved(MODEL, "# parent block size: 20 20 10\n"))
    assert (found.block_size, found.warnings[0].code) == ([50, 50, 15], "doubtful_block_size")
