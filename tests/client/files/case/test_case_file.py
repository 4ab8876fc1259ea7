import json
import re
import shutil
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from pitplan.files import build_case, case_schema, read_case
from pitplan.problems.places import key_of_field
from pitplan.v1 import case_pb2
from pitplan_service import intake
from tests.client.files.mines import (
    DEFECTS,
    SMALL,
    block_model,
    blocks_of,
    grade,
    problems,
    refusal,
    small_keys,
    warning,
)

DOCS = Path(__file__).parents[4] / "docs"
EVERY_KEY = Path(__file__).parents[1] / "every_key.toml"
CLEAN = read_case(SMALL / "case.toml").message


def every_column(**columns):
    extra = {
        "Au": 1.2,
        "Truck hours": 3,
        "dig value": -99,
        "mill value": -5e19,
        "lith": ["sand", "clay"] * 72,
        "cut": "a",
    }
    return block_model().assign(**extra | columns)


def every_key(**columns):
    return read_case(EVERY_KEY, {"deposit.blocks": every_column(**columns)}).message


def fields_set(message):
    for field, value in message.ListFields():
        yield field.full_name
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for part in value if field.is_repeated else [value]:
                yield from fields_set(part)


def fields_of(descriptor):
    for field in descriptor.fields:
        yield field.full_name
        if field.message_type and not field.message_type.GetOptions().map_entry and field.name != "fixed":
            yield from fields_of(field.message_type)


def test_every_field_of_the_message_has_a_key():
    cuts = read_case(SMALL / "case.toml", {"mining.value_column": "x"}).message
    blocks = blocks_of(block_model().assign(ore=1, oi=1, waste=1, tcs=1), slope="1:9", azimuth=90)
    drawn = read_case(EVERY_KEY, {"deposit.blocks": every_column(), "design.pushbacks": 2}).message
    reached = {name for message in (every_key(), drawn, cuts, blocks) for name in fields_set(message)}
    assert set(fields_of(case_pb2.Case.DESCRIPTOR)) - reached == {"pitplan.v1.Case.minelib", "pitplan.v1.Case.fixed"}


def test_gold_is_converted_to_percent_and_dollars_a_tonne():
    case = every_key()
    gold, blend = grade(case.deposit.blocks, "au")[0], case.destinations[0].intakes[0].grades[0]
    assert gold / 100 * case.products[0].price[0] == pytest.approx(1.2 / 31.1034768 * 2000)
    assert (blend.min, blend.max, case.deposit.blocks.materials.oi[0].max) == ([0.00008, 0.0001], [0.0003], 0.00005)
    assert case.deposit.grade_units == {"au": "g/t"}


def test_curves_and_opening_stocks_are_in_the_elements_unit():
    case = every_key()
    (curve,), stock = case.destinations[1].intakes[0].recovery_curves, case.stockpiles[0].opening
    assert (curve.element, curve.grade, curve.share) == ("au", [0.00005, 0.0002], [0.4, 0.7])
    assert stock.grades == {"au": 0.00006, "bitumen": 8, "fines": 27}


def test_an_opening_stocks_sand_is_given_or_worked_out():
    def stock(overrides):
        return read_case(EVERY_KEY, {"deposit.blocks": every_column(), **overrides}).message.stockpiles[0].opening

    assert stock({}).tcs == 1e6 * (100 - 8 - 27 - 5) / 100
    assert stock({"stockpiles.lean.opening.tcs": 0}).tcs == 0
    assert refusal(stock, {"stockpiles.lean.opening.grades.fines": None}).key == "stockpiles.lean.opening.grades"


def test_bitumen_may_be_priced_by_the_barrel():
    case = read_case(SMALL / "case.toml", {"products.bitumen": {"price": 50, "per": "barrel"}}).message
    assert case.products[0].price == pytest.approx([50 / 0.158987])


def test_a_location_is_in_the_units_of_its_deposit():
    feet = {"deposit.units.length": "ft", "destinations.plant.location": [1000, 0, 0]}
    assert read_case(SMALL / "case.toml", feet).message.destinations[0].location.x == pytest.approx(304.8)
    blocks = read_case(EVERY_KEY, {"deposit.blocks": every_column(), **feet}).message
    assert (blocks.destinations[0].location.x, blocks.deposit.blocks.grid.metres_per_unit) == (1000, 0.3048)


def test_fluid_tailings_need_no_cells():
    fluid = {"fluid": {"volume_per_tonne_of_fines": 1.35, "profile": 1e6}}
    tailings = read_case(SMALL / "case.toml", {"tailings": fluid}).message.tailings
    assert [field.name for field, _ in tailings.ListFields()] == ["fluid"]
    for more, key in (({"cells": {"pond": {"capacity": 1e6}}}, "volume_per_tonne"), ({"over": 2}, "over")):
        assert refusal(read_case, SMALL / "case.toml", {"tailings": fluid | more}).key == f"tailings.{key}"


@pytest.mark.parametrize(
    ("field", "key"),
    [
        ("destinations[1].intakes[0].recovery_curves[0].element", "destinations.leach.ore.recovery.au"),
        ("destinations[1].intakes[0].recovery_curves[0].share", "destinations.leach.ore.recovery.au.share"),
        ("destinations[2].location.z", "destinations.dump.location"),
        ("stockpiles[0].opening.grades['au']", "stockpiles.lean.opening.grades.au"),
        ("investments[0].adds['haulage']", "investments.trucks.adds.haulage"),
        ("tailings.fluid.over.per_unit", "tailings.fluid.over"),
    ],
)
def test_a_field_is_traced_to_its_key(field, key):
    assert key_of_field(every_key(), field) == key


def test_a_grade_marked_in_the_file_keeps_its_own_unit():
    model = block_model().assign(BIT=110_000).rename(columns={"BIT": "BIT (ppm)"})
    assert set(grade(blocks_of(model, units={"bitumen": "%"}), "bitumen")) == {11}


def test_values_are_never_taken_for_null_codes():
    quantities = {column.name: column.values[0] for column in every_key().deposit.blocks.quantities}
    assert quantities == {"dig value": -99, "mill value": -5e19, "hours": 3}


@pytest.mark.parametrize(
    ("direction", "azimuth"), [("NS", 180), ("sn", 0), ("W-E", 90), ("north to south", 180), ("NESW", 225), (-90, 270)]
)
def test_a_direction_is_the_azimuth_advanced_towards(direction, azimuth):
    blocks = blocks_of(block_model(), direction=direction)
    assert blocks.HasField("direction")
    assert blocks.direction == azimuth


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("written", [r'"tables\new\cuts.csv"', r'"tables\\new\\cuts.csv"', r"'.\Tables\New\CUTS.CSV'"])
def test_a_case_saved_by_notepad_with_windows_paths(encoding, written, tmp_path):
    shutil.copytree(SMALL, tmp_path / "tables" / "new")
    text = (SMALL / "case.toml").read_text().replace('"cuts.csv"', written).replace("periods = ", "periods\xa0= ")
    text = "# Révisé\n" + text.replace('"precedence.csv"', r'"tables\new\precedence.csv"')
    (tmp_path / "case.toml").write_text(text, encoding=encoding, newline="\r\n")
    case = read_case(tmp_path / "case.toml")
    assert (case.message, case.warnings) == (CLEAN, [])
    assert [path.name for path in case.inputs] == ["case.toml", "cuts.csv", "precedence.csv"]


def test_accents_match_however_they_are_stored(tmp_path):
    shutil.copytree(SMALL, tmp_path, dirs_exist_ok=True)
    (tmp_path / "cuts.csv").rename(tmp_path / "e\u0301te\u0301.csv")
    text = (SMALL / "case.toml").read_text().replace("cuts.csv", "\xe9t\xe9.csv")
    text += '[destinations."Su\u0308d".waste]\n[limits.dump]\nmaterial = "waste"\ndestinations = "S\xfcd"\nmax = 1e9\n'
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    assert intake.check(read_case(tmp_path / "case.toml").message) == []


def test_overrides_set_and_remove_keys():
    overrides = {"products.bitumen.price": np.array([1, 2, 3, 4]), "goals.etf_main": None, "goals.absent.under": None}
    case = read_case(SMALL / "case.toml", overrides).message
    assert case.products[0].price == [1, 2, 3, 4]
    assert [goal.name for goal in case.goals] == ["mining", "processing", "oi_dyke", "tcs_dyke"]
    assert refusal(read_case, SMALL / "case.toml", {"periods.first": 1}).code == "bad_override"


def test_building_leaves_the_callers_keys_alone():
    keys = small_keys() | {"perods": 3}
    problems(build_case, keys, SMALL)
    assert keys == small_keys() | {"perods": 3}


def test_a_key_in_the_wrong_table_is_sent_to_the_right_one():
    assert "[deposit]" in refusal(read_case, SMALL / "case.toml", {"mining.direction": "NS"}).remedy


@pytest.mark.parametrize(
    ("key", "value", "guess"),
    [
        ("versions", {"min_width": 100}, None),
        ("nmae", {"pit": "north"}, None),
        ("milling", {"rate": 3, "hours": 8000}, None),
        ("tailing", 3, None),
        ("limit", {"rate": 3}, None),
        ("densitys", {"oi": 2.0}, "densities"),
        ("verison", 1, "version"),
    ],
)
def test_an_unknown_key_is_reported_once_and_matched_only_to_a_key_of_its_shape(key, value, guess):
    problem = refusal(read_case, SMALL / "case.toml", {key: value})
    assert (problem.code, problem.key) == ("unknown_key", key)
    assert problem.remedy.startswith(f'Did you mean "{guess}"' if guess else "The keys here are")


def test_a_setting_that_cannot_apply_is_mentioned():
    assert warning(read_case(SMALL / "case.toml", {"deposit.slope": 45}), "unused_setting").key == "deposit.slope"


def test_fixed_periods_come_from_a_result_folder(tmp_path):
    (tmp_path / "schedule.csv").write_text("period,cut,material,destination,tonnes\n1,1,rock,,1070000\n")
    case = read_case(SMALL / "case.toml", {"fixed": {"periods": 1, "result": tmp_path}})
    assert (case.message.fixed.periods, case.message.fixed.plan.schedule.tonnes) == (1, [1070000])
    assert tmp_path / "schedule.csv" in case.inputs


def test_the_published_schema_is_current():
    """To renew it, write `json.dumps(case_schema(), indent=2)` to that file."""
    assert json.loads((DOCS / "case.schema.json").read_text()) == case_schema()


def test_the_schema_agrees_with_the_checks():
    jsonschema.Draft202012Validator.check_schema(case_schema())
    schema = jsonschema.Draft202012Validator(case_schema())
    assert schema.is_valid(small_keys())
    assert schema.is_valid(tomllib.loads(EVERY_KEY.read_text()))
    for defect in ("unknown_key", "wrong_type", "missing_key"):
        assert not schema.is_valid(tomllib.loads((DEFECTS / "case" / f"{defect}.toml").read_text()))


def test_every_key_is_documented():
    text = (DOCS / "case-file.md").read_text() + (DOCS / "block-models.md").read_text()
    words = {word for code in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"\w+", code)}
    schema = case_schema()
    assert {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]} - words == set()


def test_the_examples_in_the_reference_make_a_valid_case():
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / "case-file.md").read_text(), re.DOTALL)
    keys = tomllib.loads("\n".join(example for example in examples if "[fixed]" not in example))
    assert intake.check(build_case(keys, SMALL).message) == []
