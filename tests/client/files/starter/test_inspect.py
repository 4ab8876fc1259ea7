import json

import pytest
from click.testing import CliRunner

from pitplan.cli import commands
from pitplan.example import write_copper_resource, write_resource
from pitplan.files import read_case
from pitplan_service import intake
from tests.client.files import forms
from tests.client.files.mines import BLOCK_TONNES, SMALL, block_model, grade


def inspect(*arguments):
    return CliRunner().invoke(commands, ["inspect", *map(str, arguments)])


def saved(frame, folder, name="blocks.csv"):
    frame.to_csv(folder / name, index=False)
    return folder / name


def metal_model(**grades):
    return forms.unsized(block_model()).drop(columns=["DENSITY", "BIT", "FINES"]).assign(**grades)


def test_json_has_the_blocks_their_size_and_the_columns(tmp_path):
    model = forms.rotated(forms.sub_blocked(block_model()), 10)
    model.loc[:2, "BIT"] = -99
    found = json.loads(inspect(saved(model, tmp_path), "--json").stdout)
    assert (found["blocks"], found["block_size"], found["grid"]) == (288, [50, 50, 15], [6, 8, 3])
    assert (found["azimuth"], found["sub_blocks"], found["tonnes"]) == (10, 192, 144 * BLOCK_TONNES)
    bitumen = found["columns"]["BIT"]
    assert (bitumen["role"], bitumen["nulls"], bitumen["min"]) == ("bitumen", 3, model.BIT[3:].min())


def test_a_case_shows_its_own_deposit():
    output = inspect(SMALL / "case.toml").stdout
    assert "cuts.csv: 16 cuts" in output
    assert "16,070,000 t" in output


def test_the_columns_are_shown_even_when_the_grid_is_not_found(tmp_path):
    path = saved(forms.unsized(block_model((4, 4, 1))), tmp_path)
    result = inspect(path)
    assert (result.exit_code, "DENSITY" in result.stdout, "deposit.block_size" in result.stderr) == (2, True, True)
    assert json.loads(inspect(path, "--json", "--set", "block_size=50,50,15").stdout)["tonnes"] == 16 * BLOCK_TONNES


@pytest.mark.parametrize(
    ("grades", "element", "percent"),
    [
        ({"Au_KVar": 0.3, "Au_OK": 1.5}, "au", 0.00015),
        ({"Copper": 0.6}, "cu", 0.6),
        ({"Cu (ppm)": 6000}, "cu", 0.6),
        ({"CU": 6000}, "cu", 0.6),
        ({"Grade": 0.01}, "grade", 0.01),
    ],
)
def test_a_starter_case_for_a_metal_is_valid_as_written(grades, element, percent, tmp_path):
    assert inspect(saved(metal_model(**grades), tmp_path), "--case", tmp_path / "plans" / "case.toml").exit_code == 0
    case = read_case(tmp_path / "plans" / "case.toml").message
    assert intake.check(case) == []
    assert set(grade(case.deposit.blocks, element)) == {percent}
    rock = sum(case.deposit.blocks.tonnes)
    assert all(rock <= case.periods * goal.target[0] <= 1.25 * rock for goal in case.goals)


@pytest.mark.parametrize("is_blocks", [True, False])
def test_a_starter_case_for_oil_sands_has_dykes(is_blocks, tmp_path):
    source = saved(block_model(), tmp_path, "Zoë's model.csv") if is_blocks else SMALL / "cuts.csv"
    inspect(source, "--case", tmp_path / "case.toml")
    case = read_case(tmp_path / "case.toml")
    assert (intake.check(case.message), case.warnings) == ([], [])
    assert [goal.name for goal in case.message.goals] == ["mining", "processing", "oi_dyke", "tcs_dyke"]
    assert case.message.deposit.pushback_order == ["1", "2"]


def test_settings_are_carried_into_the_starter_case(tmp_path):
    path = saved(metal_model(**{"EST 1": 0.05}), tmp_path)
    assert "--set columns" in inspect(path, "--case", tmp_path / "case.toml").stderr
    settings = ["columns.au=EST 1", "units.au=oz/ton", "units.length=ft", "density=2.5", "format.decimal=."]
    inspect(path, "--case", tmp_path / "case.toml", *(f"--set={setting}" for setting in settings))
    blocks = read_case(tmp_path / "case.toml").message.deposit.blocks
    assert grade(blocks, "au")[0] == pytest.approx(1.714286e-4)
    assert blocks.tonnes[0] == pytest.approx(37500 * 0.3048**3 * 2.5)


def test_a_starter_case_is_never_written_over_a_file(tmp_path):
    path = saved(block_model(), tmp_path)
    before = path.read_bytes()
    assert inspect(path, "--case", path).exit_code == 2
    assert path.read_bytes() == before


@pytest.mark.parametrize(("write", "scale", "limit"), [(write_resource, 0.1, 12), (write_copper_resource, 0.02, 0)])
def test_a_resource_model_gets_a_pit_and_goals_that_fit_it(tmp_path, write, scale, limit):
    inspect(write(tmp_path, scale=scale).with_name("blocks.csv"), "--case", tmp_path / "first.toml")
    message = read_case(tmp_path / "first.toml").message
    read = intake.read_case(message)
    rock, ore = (goal.target.sum() for goal in read.case.goals[:2])

    assert (message.design.pit_limit.tv_bip, message.design.max_areas) == (limit, 3)
    assert read.case.cuts.rock.sum() < 0.5 * read.blocks.rock.sum()
    assert 0.7 < read.case.cuts.rock.sum() / rock < 1.05
    assert 0.7 < read.layout.tables["pit"]["ore"][3] / ore < 1.05


def test_a_model_with_pushbacks_keeps_its_own_pit(tmp_path):
    inspect(saved(block_model(), tmp_path), "--case", tmp_path / "case.toml")
    design = read_case(tmp_path / "case.toml").message.design

    assert (design.HasField("pit_limit"), design.pushbacks, design.min_width) == (False, 0, 75)
