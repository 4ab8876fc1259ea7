import numpy as np
import pandas as pd
import pytest

from pitplan import files
from pitplan.example import write_example, write_mine
from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.intake import read_case
from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import build_problem

COMMUNITY_EDITION = 1000


def read(path):
    found = read_case(files.read_case(path).message)
    assert found.warnings == []
    assert by_arithmetic(found.case) == []
    return found


def test_the_small_mine_fits_cplex_community_edition(tmp_path):
    program = Formulation(build_problem(read(write_example(tmp_path)).case)).program

    assert max(program.matrix.shape) <= COMMUNITY_EDITION


def test_the_full_mine_has_the_papers_proportions(tmp_path):
    found = read(write_example(tmp_path, "full"))
    cuts, cells = found.case.cuts, found.case.tailings.cells

    assert (len(found.block_cut), len(cuts), len(cuts.pushback_names)) == (61_490, 3_917, 4)
    megatonnes = [tonnes.sum() / 1e6 for tonnes in (cuts.ore, cuts.oi, cuts.tcs, cuts.waste)]
    assert megatonnes == pytest.approx([2792.5, 1697.8, 2110.0, 375.9], rel=0.005)
    assert [cell.capacity for cell in cells] == pytest.approx([880e6, 532e6, 560e6, 560e6])
    assert [len(found.case.destinations[cell.dyke].stages) for cell in cells] == [3] * 4


@pytest.mark.parametrize("dykes", [True, False])
def test_scale_multiplies_the_goals_with_the_rock(tmp_path, dykes):
    case = read(write_mine(tmp_path, seed=3, scale=0.04, dykes=dykes)).case

    assert len(case.cuts) == 157
    assert case.cuts.rock.sum() == pytest.approx(0.04 * 4866e6, rel=0.002)
    assert case.goals[0].target[0] == pytest.approx(0.04 * 244e6)
    assert (case.tailings is not None) == dykes


def test_a_seed_gives_one_geology_whose_neighbouring_blocks_are_alike(tmp_path):
    first, again, other = (
        pd.read_csv(write_mine(tmp_path / name, seed=seed, scale=0.1).with_name("blocks.csv"))
        for name, seed in (("first", 1), ("again", 1), ("other", 2))
    )
    bench = first[first.z == 280].pivot(index="x", columns="y", values="bitumen").to_numpy()

    assert first.equals(again)
    assert not first.equals(other)
    assert np.corrcoef(bench[1:].ravel(), bench[:-1].ravel())[0, 1] > 0.6


@pytest.mark.parametrize("name", ["case.toml", "blocks.csv"])
def test_nothing_is_written_over_a_file(tmp_path, name):
    (tmp_path / name).write_text("mine")

    with pytest.raises(FileExistsError, match=name):
        write_example(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]
