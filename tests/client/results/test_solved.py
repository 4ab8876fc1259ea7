"""Results of real solves, through the service."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import pitplan
from pitplan.files import build_case
from pitplan.results import tables_from
from pitplan_service.intake import read_case
from pitplan_service.result_messages import case_tables

MANUAL = Path(__file__).parents[3] / "docs" / "tailings.md"


@pytest.fixture(scope="module")
def client(server):
    with pitplan.Client(server.address) as connected:
        yield connected


def starter_dyke_case(**changes):
    """The fleet digs 150 kt a period. Ore earns $10 a tonne, and the starter dyke takes all 200 kt of OI."""
    cuts = pd.DataFrame({"cut": ["sand", "clay"], "ore": [300e3, 0], "oi": [0, 200e3], "waste": 0, "ore_bitumen": 10})
    case = {
        "periods": 3,
        "discount_rate": 0.25,
        "deposit": {"cuts": cuts, "precedence": pd.DataFrame({"cut": [], "predecessor": []})},
        "products": {"bitumen": {"price": 100}},
        "densities": {"oi": 2},
        "destinations": {
            "plant": {"ore": {"cost": 0, "recovery": {"bitumen": 1}}},
            "etf": {"oi": {"cost": 0}, "dyke": {"stages": [{"name": "starter", "material": "oi", "volume": 100e3}]}},
        },
        "goals": {"mining": {"material": "rock", "target": 150e3, "under": 0, "over": "forbidden"}},
    }
    return case | changes


@pytest.mark.parametrize("solver", ["cplex", "highs"])
def test_the_plant_waits_for_the_starter_dyke(client, solver):
    tailings = {"volume_per_tonne": 0.8, "cells": {"pond": {"dyke": "etf", "capacity": 1e6}}}
    result = client.solve(build_case(starter_dyke_case(tailings=tailings)), gap=0, solver=solver)
    # Left free, the plant would take 150 kt in each of the first two periods, for $2.16M.
    assert result.tables["periods"].ore.tolist() == approx([0, 100e3, 150e3], abs=1)
    assert result.summary.objective == approx(1e6 / 1.25**2 + 1.5e6 / 1.25**3, rel=1e-5)
    assert result.tables["cells"].opens.tolist() == result.tables["dyke_stages"].ends.tolist() == [2]


def test_the_cuts_of_a_result_serve_as_a_cases_input(planned, saved):
    case = starter_dyke_case(deposit={"cuts": "cuts.csv", "precedence": "precedence.csv"})
    cuts = build_case(case, saved).message.deposit.cuts
    solved = planned.message.cuts
    assert (cuts.id, cuts.ore, cuts.z, cuts.precedence) == (solved.id, solved.ore, solved.z, solved.precedence)


def test_the_manuals_dykes_open_with_the_room_that_it_says():
    designs = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1])
    mapping = starter_dyke_case(tailings=designs["tailings"])
    mapping["destinations"] |= designs["destinations"]
    mapping["deposit"]["cuts"]["tcs"] = [200e3, 0]
    case = read_case(build_case(mapping).message).case
    assert (tables_from(case_tables(case))["cells"].capacity / 1e6).tolist() == [880, 532]
    assert case.tailings.cells[0].opening_share * 880 == approx(37.4, abs=0.05)
