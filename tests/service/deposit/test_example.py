import numpy as np
import pandas as pd
import pytest

from pitplan import files
from pitplan.example import write_copper_resource, write_example, write_mine, write_resource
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


def test_the_designed_pit_has_the_papers_proportions(tmp_path):
    found = read(write_mine(tmp_path))
    cuts, cells = found.case.cuts, found.case.tailings.cells

    assert (len(found.block_cut), len(cuts), len(cuts.pushback_names)) == (61_490, 3_917, 4)
    megatonnes = [tonnes.sum() / 1e6 for tonnes in (cuts.ore, cuts.oi, cuts.tcs, cuts.waste)]
    assert megatonnes == pytest.approx([2792.5, 1697.8, 2110.0, 375.9], rel=0.005)
    assert [cell.capacity for cell in cells] == pytest.approx([880e6, 532e6, 560e6, 560e6])
    assert [len(found.case.destinations[cell.dyke].stages) for cell in cells] == [3] * 4


def test_the_full_example_is_a_resource_model_whose_pit_is_near_the_papers(tmp_path):
    found = read(write_example(tmp_path, "full"))
    cuts = found.case.cuts

    assert "pushback" not in pd.read_csv(tmp_path / "blocks.csv", nrows=1)
    assert 0.3 < (found.block_cut >= 0).mean() < 0.6
    assert [cuts.rock.sum() / 1e6, cuts.ore.sum() / 1e6] == pytest.approx([4866, 2792.5], rel=0.06)
    assert np.bincount(cuts.pushback, cuts.rock) == pytest.approx([cuts.rock.sum() / 4] * 4, rel=0.06)


@pytest.mark.parametrize(("seed", "scale"), [(0, 0.01), (1, 0.03), (2, 0.1)])
def test_any_resource_can_be_mined_out_in_time(tmp_path, seed, scale):
    full = write_resource(tmp_path, seed=seed, scale=scale)
    case, paper = (read_case(files.read_case(path).message).case for path in (full, full.with_name("paper.toml")))

    assert 0.75 < paper.cuts.rock.sum() / paper.goals[0].target.sum() < 1
    assert 0.7 < case.cuts.rock.sum() / case.limits[0].high.sum() < 0.95


def test_the_copper_deposit_is_the_same_in_smaller_blocks(tmp_path):
    coarse, fine = (read(write_copper_resource(tmp_path / str(scale), scale=scale)) for scale in (0.015, 0.09))

    assert len(fine.block_cut) > 5 * len(coarse.block_cut)
    assert fine.case.cuts.rock.sum() == pytest.approx(coarse.case.cuts.rock.sum(), rel=0.25)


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
