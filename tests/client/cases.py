"""What is known of the small case, and how to spoil it."""

import pytest

OPTIMUM = pytest.approx(21_516_408, abs=1)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def add_cycle(case_file):
    precedence = case_file.with_name("precedence.csv")
    cut, predecessor = precedence.read_text().splitlines()[1].split(",")
    precedence.write_text(f"{precedence.read_text()}{predecessor},{cut}\n")


def make_infeasible(case_file):
    edit(case_file, "mine_everything = false", "mine_everything = true")
    edit(case_file, "target = 4.2e6", "target = 1e6")


# Overrides that give the small case every cost: more is dug than the plant can take at first, so ore is piled.
COSTS = {
    "goals": None,
    "destinations.plant.location": [1500, 800, 320],
    "destinations.plant.ore.recovery.bitumen": {"grade": [7, 11, 13], "share": [0.55, 0.88, 0.92]},
    "destinations.etf.location": [900, 2000, 320],
    "destinations.etf.dyke.stages": [
        {"name": "starter", "material": "oi", "volume": 0.1e6},
        {"name": "main", "material": "tcs", "volume": 1e6},
    ],
    "destinations.dyke_a": None,
    "destinations.dump": {"waste": {"cost": 0.3}, "location": [-600, 800, 330]},
    "haulage": {"cost": 0.25, "climb": 10, "max": 2e7, "truck": {"payload": 200, "speed": 20, "fixed_time": 10}},
    "stockpiles.lean": {
        "material": "ore",
        "location": [1400, 700, 320],
        "capacity": 3e6,
        "rehandle": 0.5,
        "opening": {"tonnes": 0.5e6, "grades": {"bitumen": 11, "fines": 15}, "tcs": 0.35e6},
    },
    "limits.mine": {"material": "rock", "max": [6e6, 6e6, 2e6, 0]},
    "limits.plant": {"material": "ore", "max": 1.5e6},
    "investments.second_line": {"cost": 1e6, "lead": 1, "adds": {"plant": 0.5e6}},
    "investments.gold_taps": {"cost": 1e9, "adds": {"haulage": 1e6}},
    "tailings": {
        "volume_per_tonne": 0.8,
        "cells": {"old_pit": {"capacity": 2e6}, "pond": {"dyke": "etf", "capacity": 6e6, "external": True}},
        "fluid": {"volume_per_tonne_of_fines": 1.35, "treatment": 1e5, "profile": 0.5e6, "over": 1},
    },
}
