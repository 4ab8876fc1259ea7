"""Sound case messages that use every part of the contract, and a way to spoil them."""

import re
from itertools import product

from google.protobuf.json_format import ParseDict

from pitplan.v1 import case_pb2, schedule_pb2

ROCK, ORE, OI, TCS, WASTE = range(1, 6)

_TERMS = {
    "name": "Four cuts",
    "periods": 3,
    "discount_rate": 0.1,
    "mining": {"cost": [4]},
    "products": [{"element": "bitumen", "price": [270, 280, 290], "selling_cost": [10]}],
    "destinations": [
        {
            "name": "plant",
            "intakes": [
                {
                    "material": ORE,
                    "cost": [5],
                    "recovery": {"bitumen": 0.9},
                    "grades": [{"element": "bitumen", "min": [9]}, {"element": "fines", "max": [30]}],
                }
            ],
        },
        {
            "name": "etf",
            "intakes": [{"material": OI, "cost": [1.5]}, {"material": TCS, "cost": [1]}],
            "dyke": {
                "stages": [
                    {"name": "starter", "material": OI, "volume": 1e5},
                    {"name": "main", "material": TCS, "volume": 3e5},
                ]
            },
        },
    ],
    "goals": [
        {"name": "mining", "measure": {"material": ROCK}, "target": [2e6], "over": {"forbidden": True}},
        {"name": "feed", "measure": {"material": ORE}, "target": [8e5], "under": {"per_unit": [20]}},
    ],
    "limits": [{"name": "trucks", "terms": [{"measure": {"material": ROCK, "column": "hours"}}], "max": [900]}],
    "tailings": {
        "volume_per_tonne": 0.8,
        "cells": [{"name": "pond", "dyke": "etf", "area": 1e5, "height": 35, "freeboard": 5}],
        "over": {"per_unit": [10]},
    },
}
_PUSHBACKS = {"pushbacks": ["north", "south"], "pushback_order": ["north", "south"]}


def with_cuts():
    """A and C lie over B and D."""
    cuts = {
        "id": ["A", "B", "C", "D"],
        "pushback": [0, 0, 1, 1],
        "z": [30, 15, 30, 15],
        "ore": [2e5, 9e5, 2e5, 9e5],
        "oi": [7e5, 0, 7e5, 0],
        "waste": [1e5, 1e5, 1e5, 1e5],
        "tcs": [1e5, 7e5, 1e5, 7e5],
        "grades": [{"name": "ore_bitumen", "values": [8, 12, 9, 13]}, {"name": "fines", "values": [5, 25, 8, 28]}],
        "quantities": [{"name": "hours", "values": [400, 500, 400, 500]}],
        "precedence": {"cut": [1, 3], "predecessor": [0, 2]},
    }
    return ParseDict(_TERMS | {"deposit": _PUSHBACKS | {"cuts": cuts}}, case_pb2.Case())


def with_blocks():
    """A bench of OI over a bench of ore, four blocks wide and eight long. Even rows are the ore."""
    east, north, up = zip(*product(range(4), range(8), range(2)), strict=True)
    blocks = {
        "x": [50 * step + 25 for step in east],
        "y": [50 * step + 25 for step in north],
        "z": [15 * step for step in up],
        "grid": {"size": {"x": 50, "y": 50, "z": 15}},
        "pushback": [int(step < 4) for step in north],
        "tonnes": [62_500] * 64,
        "grades": [
            {"name": "bitumen", "values": [2 if top else 10 + step for step, top in zip(east, up, strict=True)]},
            {"name": "fines", "values": [20] * 64},
        ],
        "quantities": [{"name": "hours", "values": [30] * 64}],
        "materials": {
            "ore": [{"element": "bitumen", "min": 7}],
            "oi": [{"element": "fines", "max": 50}],
            "tcs": {"water": 5},
        },
        "cut_rules": {"count": 8},
        "direction": 180,
    }
    return ParseDict(_TERMS | {"deposit": _PUSHBACKS | {"blocks": blocks}}, case_pb2.Case())


def with_costs():
    """The cuts again, with a recovery curve, haulage, two piles, an investment and fluid tailings."""
    curve = {"element": "bitumen", "grade": [7, 9, 11], "share": [0.55, 0.8, 0.9]}
    stock = {"tonnes": 2e5, "grades": {"bitumen": 9, "fines": 20}, "tcs": 1.3e5}
    fluid = {"volume_per_tonne_of_fines": 1.35, "treatment": [1e5], "profile": [5e5], "over": {"per_unit": [2]}}
    costs = {
        "deposit": {"cuts": {"x": [0, 0, 0, 0], "y": [500, 500, 0, 0]}},
        "destinations": [{"name": "dump", "intakes": [{"material": WASTE}], "location": {"x": -900, "z": 50}}],
        "haulage": {"cost": [0.25], "climb": 10, "max": [6e6], "truck": {"payload": 360, "speed": 25}},
        "stockpiles": [
            {"name": "lean", "material": ORE, "capacity": 1e6, "loss": {"bitumen": 0.02}, "opening": stock},
            {"name": "fill", "material": OI, "rehandle": [0.5]},
        ],
        "investments": [{"name": "fleet", "cost": [5e6], "lead": 1, "adds": {"haulage": 2e6, "trucks": 300}}],
        "tailings": {"fluid": fluid},
    }
    case = with_cuts()
    case.MergeFrom(ParseDict(costs, case_pb2.Case()))
    plant = case.destinations[0].intakes[0]
    plant.ClearField("recovery")
    plant.recovery_curves.add(**curve)
    for place in (*case.destinations[:2], *case.stockpiles):
        ParseDict({"x": 1000, "y": 200, "z": 40}, place.location)
    return case


def earlier_plan(rows, cut_ids=("A", "B", "C", "D"), block_cut=()):
    """Rows are (period, cut, material, destination, tonnes), with 0 for the plant and 1 for the ETF."""
    columns = dict(zip(("period", "cut", "material", "destination", "tonnes"), zip(*rows, strict=True), strict=True))
    schedule = schedule_pb2.Schedule(cut_ids=cut_ids, destination_names=["plant", "etf"], **columns)
    return schedule_pb2.EarlierPlan(schedule=schedule, block_cut=block_cut)


def with_fixed_period():
    case = with_cuts()
    case.fixed.periods = 1
    case.fixed.plan.CopyFrom(earlier_plan([(1, 0, ROCK, -1, 1e6), (1, 0, OI, 1, 7e5), (2, 1, ROCK, -1, 1e6)]))
    return case


def edited(case, edits):
    """Sets fields by the paths that findings use. None clears one."""
    for path, value in edits.items():
        *steps, last = [int(step) if step.isdigit() else step for step in re.findall(r"\w+", path)]
        parent = case
        for step in steps:
            parent = parent[step] if isinstance(step, int) else getattr(parent, step)
        if isinstance(last, int):
            parent[last] = value
            continue
        parent.ClearField(last)
        if isinstance(value, list):
            getattr(parent, last).extend(value)
        elif isinstance(value, dict):
            getattr(parent, last).update(value)
        elif value is not None:
            setattr(parent, last, value)
    return case
