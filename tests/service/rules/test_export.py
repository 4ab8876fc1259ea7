import re
from dataclasses import replace
from pathlib import Path

import cplex
import pytest

from pitplan_service.model.case import Cell, Tailings
from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import RULES, build_problem
from pitplan_service.search.export import export
from tests.service.mines import each, random_mine, solved


@pytest.mark.parametrize("suffix", ["lp", "mps", "sav"])
def test_the_exported_model_has_the_same_optimum(suffix, tmp_path):
    case, path = random_mine(1), tmp_path / f"model.{suffix}"
    path.write_bytes(export(case, suffix))
    with cplex.Cplex(str(path)) as model:
        model.parameters.mip.tolerances.mipgap.set(0)
        model.solve()
        sign = -1 if suffix == "mps" else 1
        assert sign * model.solution.get_objective_value() == pytest.approx(solved(case).figures.objective)


def test_no_text_of_the_case_reaches_the_file():
    case = random_mine(1)
    hostile = "x >= 1\nEnd \\"
    renamed = replace(case, name=hostile, goals=tuple(replace(goal, name=hostile) for goal in case.goals))
    assert export(renamed, "lp") == export(case, "lp")


def test_names_are_unique_when_two_rules_give_the_same_arc():
    case = random_mine(1)
    etf = replace(case.destinations[1], footprint=(0,), from_pushbacks=(1,))
    tailings = Tailings(0.8, (Cell("pond", 100, dyke=1, opening_share=0.5),), each(1, case.periods))
    case = replace(case, destinations=(case.destinations[0], etf), tailings=tailings, pushback_order=(0, 1))
    assert b"dyke_order" in export(case, "lp")
    assert b"#" not in export(case, "lp")  # how CPLEX marks names when two clash


def test_the_model_page_names_every_family_and_rule():
    page = (Path(__file__).parents[3] / "docs" / "model.md").read_text(encoding="utf-8")
    programs = [Formulation(build_problem(random_mine(seed))).program for seed in range(20)]
    names = {family.name for program in programs for family in program.row_families + program.column_families}
    names |= {rule.__name__ for rule in RULES} | {name for name in vars(Formulation) if name.startswith("define_")}
    assert names <= set(re.findall(r"\w+", " ".join(re.findall("`(.+?)`", page))))
