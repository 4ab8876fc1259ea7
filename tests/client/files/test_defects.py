"""Each fixture is named for the code of the one problem that it has."""

import pandas as pd
import pytest

from pitplan.files import CaseError, build_case, read_case
from pitplan_service import intake
from tests.client.files.mines import DEFECTS, SMALL, block_model, read_blocks, read_small, refusal, small_keys

READERS = {
    "case": read_case,
    "blocks": read_blocks,
    "cuts": lambda path: read_small(cuts=path, precedence=None),
    "precedence": lambda path: read_small(precedence=path),
}
# The row, and words that the message must have.
EXPECTED = {
    "blocks/bad_density": (3, "column density: No rock has a density of 21"),
    "blocks/bad_fill": (2, "1.5 is not a share"),
    "blocks/bad_grid_line": (2, "nx ny nz"),
    "blocks/bad_volume": (2, "35,315 m3 is more than the block's 1,000 m3"),
    "blocks/duplicate_block": (4, "the one in row 2"),
    "blocks/empty_deposit": (None, "holding no rock: 1 block"),
    "blocks/fractional_index": (2, "column iy"),
    "blocks/mixed_units": (None, "some in feet"),
    "blocks/no_position": (3, "no place"),
    "blocks/off_grid": (4, "1 of 3 blocks do not fit a grid of 10 x 10 x 10"),
    "blocks/wrong_row_count": (None, "has 4 blocks, but there are 3 rows"),
    "case/bad_result": (None, "fixed.result"),
    "case/bad_toml": (9, "decimal point"),
    "case/deposit_source": (None, "both blocks and cuts"),
    "case/misplaced_key": (None, "limits.fleet"),
    "case/missing_column": (None, '"hours", which goals.trucks.column names'),
    "case/missing_file": (None, 'Did you mean "cuts.csv"?'),
    "case/missing_key": (None, "goals.mining.target"),
    "case/newer_version": (None, "Upgrade"),
    "case/unknown_key": (None, 'deposit.mine_everthing: Unknown key. Did you mean "mine_everything"?'),
    "case/wrong_type": (None, "mining.cost"),
    "case/wrong_unit": (None, "deposit.units.length"),
    "cuts/ambiguous_column": (None, "could be ore"),
    "cuts/ambiguous_decimal": (2, "deposit.format.decimal"),
    "cuts/data_above_header": (1, "in row 2"),
    "cuts/duplicate_id": (4, 'Cut "1" is already in row 2'),
    "cuts/empty_file": (None, "empty"),
    "cuts/empty_table": (None, "no rows"),
    "cuts/missing_column": (None, 'Did you mean "oar"?'),
    "cuts/missing_id": (3, "no id"),
    "cuts/mixed_percent": (3, "0.12"),
    "cuts/no_header": (None, "deposit.format.names"),
    "cuts/no_pushback": (3, 'Cut "2"'),
    "cuts/not_a_number": (3, 'column ore: "2OO"'),
    "cuts/null_grade": (3, "column bitumen"),
    "cuts/ragged_row": (3, "10 values for 8 columns"),
    "cuts/stray_quote": (3, "quote"),
    "cuts/tonnes_disagree": (2, "400 t, but the rock is 900 t"),
    "cuts/total_row": (3, "twice"),
    "cuts/wrong_unit": (None, '"m3" is not a unit of tonnes'),
    "precedence/unknown_id": (3, 'column predecessor: There is no cut "99"'),
    "precedence/wide_precedence": (None, "further predecessors"),
}


@pytest.mark.parametrize("path", sorted(DEFECTS.glob("*/*")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_defect_is_named_with_its_place_and_remedy(path):
    row, words = EXPECTED[f"{path.parent.name}/{path.stem}"]
    problem = refusal(READERS[path.parent.name], path)
    assert (problem.code, problem.row) == (path.stem, row)
    assert words in str(problem)
    assert problem.file
    assert problem.remedy


def every_problem(keys, folder=SMALL):
    """As the client lists them."""
    try:
        case = build_case(keys, folder)
    except CaseError as error:
        return error.problems + error.partial.further_problems(intake.check(error.partial.message))
    return [case.locate(finding) for finding in intake.check(case.message)]


def test_faults_in_keys_tables_and_meaning_are_listed_at_once(tmp_path):
    cuts = (SMALL / "cuts.csv").read_text().replace("770000", "-770000").replace("646000", "lots")
    (tmp_path / "cuts.csv").write_text(cuts + cuts.splitlines()[-1])
    (tmp_path / "precedence.csv").write_text("cut,predecessor\n2,1\n2,77\n1,2\n")
    keys = small_keys()
    keys["discount_rat"] = keys.pop("discount_rate")
    keys["mining"]["cost"] = True
    keys["goals"]["processing"]["target"] = [2e6, 2e6]
    found = {(problem.code, problem.key or problem.row) for problem in every_problem(keys, tmp_path)}
    assert {place for place in found if place[0] != "precedence_cycle"} == {
        ("unknown_key", "discount_rat"),
        ("wrong_type", "mining.cost"),
        ("wrong_length", "goals.processing.target"),
        ("negative_tonnes", 3),
        ("not_a_number", 4),
        ("duplicate_id", 18),
        ("unknown_id", 3),
    }
    assert found & {("precedence_cycle", 2), ("precedence_cycle", 4)}


@pytest.mark.parametrize(
    ("section", "key", "value"),
    [
        ("destinations", "etf", 5),
        ("products", "bitumen", {"price": "high"}),
        ("deposit", "cuts", "absent.csv"),
        ("deposit", "cuts", 5),
        ("deposit", "columns", {"pusback": "pushback"}),
        ("goals", "mining", {"material": "rok", "target": 1e6}),
    ],
)
def test_one_fault_is_one_problem(section, key, value):
    keys = small_keys()
    keys[section][key] = value
    assert len(every_problem(keys)) == 1


@pytest.mark.parametrize(
    ("key", "value", "place"),
    [
        ("goals.processing.under", [1, 2], "goals.processing.under"),
        ("goals.etf_main.destinations", ["eft"], "goals.etf_main.destinations"),
        ("products.bitumen.price", [1, 2], "products.bitumen.price"),
        ("destinations.plant.ore.recovery.bitumen", 90, "destinations.plant.ore.recovery.bitumen"),
        ("destinations.etf.oi.grades.fines.max", [1, 2], "destinations.etf.oi.grades.fines.max"),
        ("deposit.pushback_order", [1, 7], "deposit.pushback_order[2]"),
        ("limits.fleet", {"material": "ore", "destinations": "mill", "max": 1e6}, "limits.fleet.destinations"),
        (
            "destinations.etf.dyke.stages",
            [{"name": "a", "material": "oi", "volume": -1}],
            "destinations.etf.dyke.stages[1].volume",
        ),
        (
            "tailings",
            {"volume_per_tonne": 1, "cells": {"no. 1": {"dyke": "x", "capacity": 1e7}}},
            'tailings.cells."no. 1".dyke',
        ),
    ],
)
def test_the_servers_findings_are_located_at_their_keys(key, value, place):
    case = read_case(SMALL / "case.toml", {key: value})
    assert [(problem.file, problem.key) for problem in map(case.locate, intake.check(case.message))] == [
        (str(SMALL / "case.toml"), place)
    ]


def test_the_servers_findings_are_located_at_their_rows(tmp_path):
    model = block_model()
    model.loc[7, "BIT"] = 999
    (tmp_path / "blocks.csv").write_text("Title\n\n" + model.to_csv(index=False))
    case = read_blocks(tmp_path / "blocks.csv", max_cut_aspect=0.5)
    places = {problem.place for problem in map(case.locate, intake.check(case.message))}
    assert places == {f"{tmp_path / 'blocks.csv'}, row 11, column BIT", "deposit.max_cut_aspect"}


def test_a_files_text_cannot_drive_the_terminal():
    arcs = pd.DataFrame({"cut": ["2"], "predecessor": ["\x1b[2J\nok"]})
    assert str(refusal(read_small, precedence=arcs)).isprintable()
