"""Seeded case files that mix every feature, small enough for CPLEX Community Edition. Some are infeasible."""

import numpy as np
import pandas as pd

from pitplan.files import build_case
from pitplan_service import intake


def random_case(seed, costs=False):
    return intake.read_case(build_case(random_case_file(seed, costs=costs)).message).case


def random_case_file(seed, columns=4, benches=3, periods=3, costs=False):
    rng = np.random.default_rng(seed)

    def maybe(odds=0.3):
        return bool(rng.random() < odds)

    def by_period(low, high):
        return rng.uniform(low, high, periods).tolist() if maybe() else float(rng.uniform(low, high))

    def penalty(*others):
        """Usually ordinary; now and then huge or tiny."""
        choices = [*others, float(rng.uniform(1, 30))]
        return float(rng.choice([1e-6, 1e6, 1e9])) if is_extreme and maybe(0.5) else choices[rng.integers(len(choices))]

    is_extreme, fines_limit = maybe(0.3), 33.3
    cuts, precedence = _deposit(rng, columns, benches, fines_limit)
    rock, ore, oi = ((cuts.ore + cuts.oi + cuts.waste).sum(), cuts.ore.sum() + 1, cuts.oi.sum() + 1)
    fleet, feed = rock / periods * rng.uniform(0.9, 1.5), ore / periods * rng.uniform(0.6, 1.2)

    def dyke(**more):
        materials = [["oi", "tcs"], ["oi", "oi", "tcs"], ["tcs", "oi"], ["oi"]][rng.integers(4)]
        stages = [
            {"name": f"stage {at}", "material": material, "volume": float((oi if material == "oi" else ore) / 30)}
            for at, material in enumerate(materials)
        ]
        fill = {"cost": by_period(-0.2, 1.5), **({"grades": {"fines": {"max": fines_limit}}} if maybe() else {})}
        return {"oi": fill, "tcs": {"cost": by_period(0, 1)}, "dyke": {"stages": stages, **more}}

    plant = {"cost": by_period(3, 7), "recovery": {"bitumen": 0.9}}
    if maybe(0.6):
        plant["grades"] = {"bitumen": {"min": by_period(7, 11)}, "fines": {"max": fines_limit}}
    if maybe(0.15):
        plant["value_column"] = "bonus"
    destinations = {"plant": {"ore": plant}, "etf": dyke(), "pit": dyke(**({"footprint": [1]} if maybe(0.6) else {}))}
    if maybe(0.6):
        destinations["pit"]["from_pushbacks"] = [[2], [3], [2, 3]][rng.integers(3)]
    if maybe(0.2):
        destinations["mill"] = {"ore": {"cost": 2.0, "recovery": {"bitumen": 0.6}}}
    if maybe():
        destinations["dump"] = {"waste": {"cost": 0.2}}

    goals = {
        "mining": {"material": "rock", "target": fleet, "over": penalty("forbidden"), "priority": 3},
        "feed": {"material": "ore", "target": by_period(0.8 * feed, feed), "over": penalty("forbidden"), "priority": 2},
        "fill": {"material": "oi", "target": oi / periods / 2, "under": penalty(0), "over": penalty(0)},
        "sand": {"material": "tcs", "destinations": ["etf"], "target": feed / 2, "under": penalty(), "by_period": 2},
        "hours": {"column": "hours", "target": 2.0, "over": penalty(), "priority": float(rng.choice([0, 1, 2]))},
    }
    if maybe(0.5):
        goals["feed"]["under"] = penalty()
    if maybe(0.2):
        goals["mining"]["max_change"] = fleet / 3
    goals = {name: goal for name, goal in goals.items() if maybe(0.7)}
    limits = {
        "trucks": {"material": "rock", "column": "hours", "min": 0.5, "max": 6.0},
        "life": {"material": "ore", "total": True, "max": 0.8 * ore},
        "shutdown": {"material": "ore", "max": [np.inf, 0.0, *[np.inf] * (periods - 2)]},
        "balance": {"terms": [{"column": "signed"}], "max": 0.0},
        "early": {"terms": [{"material": "oi", "period": 1}, {"material": "tcs"}], "max": feed},
    }
    case = {
        "periods": periods,
        "discount_rate": float(rng.choice([0, 0.1, 0.15])),
        "cash_at_period_start": maybe(),
        "discount_penalties": maybe(),
        "route_all_ore": maybe(0.15),
        "priorities": "preemptive" if maybe(0.35) else "weighted",
        "deposit": {"cuts": cuts, "precedence": precedence, "mine_everything": maybe(0.25), "whole_cuts": maybe()},
        "mining": {"cost": by_period(1, 4)},
        "products": {"bitumen": {"price": by_period(150, 300), "selling_cost": 10}},
        "destinations": destinations,
        "goals": goals,
        "limits": {name: limit for name, limit in limits.items() if maybe(0.15)},
    }
    if maybe(0.6):
        case["deposit"]["pushback_order"] = [1, 2, 3]
    if maybe(0.4):
        case["mining"]["max_vertical_advance"] = int(rng.integers(1, 3))
    if maybe(0.15):
        case["mining"]["value_column"] = "bonus"
    if maybe(0.5):
        cells = {name: {"dyke": name, "capacity": 0.4 * ore} for name in ("etf", "pit")}
        cells["pond"] = {"capacity": 0.1 * ore}
        case["tailings"] = {"volume_per_tonne": 0.8, "over": penalty("forbidden"), "cells": cells}
    if costs:
        _add_costs(case, rng, fleet, feed)
    return case


def _add_costs(case, rng, fleet, feed):
    def maybe(odds=0.5):
        return bool(rng.random() < odds)

    plant, piles = case["destinations"]["plant"]["ore"], {}
    if maybe():
        plant["recovery"] = {"bitumen": {"grade": [7, 9, 11], "share": [0.5, 0.8, 0.9]}}
    if maybe(0.7):
        piles["ore_pile"] = {"material": "ore", "rehandle": 0.3, "loss": {"bitumen": 0.03}}
        if maybe():
            piles["ore_pile"]["capacity"] = feed / 2
        if maybe(0.3) and "value_column" not in plant:
            piles["ore_pile"]["opening"] = {"tonnes": feed / 3, "tcs": feed / 5, "grades": {"bitumen": 9, "fines": 20}}
    if maybe(0.4):
        piles["fill_pile"] = {"material": "oi", "capacity": fleet / 5}
    case["stockpiles"] = piles
    case["limits"]["plant"] = {"material": "ore", "max": 0.8 * feed}
    adds = {"plant": 0.4 * feed}
    if maybe():
        for place in (*case["destinations"].values(), *piles.values()):
            place["location"] = rng.uniform((0, 0, 280), (900, 900, 320)).tolist()
        case["haulage"] = {"cost": 0.4, "climb": 10, "max": 1.2 * fleet}
        adds["haulage"] = fleet / 4
    if maybe():
        case["investments"] = {"train": {"cost": rng.uniform(0, 5) * feed, "lead": int(rng.integers(2)), "adds": adds}}
    if maybe():
        fluid = {"volume_per_tonne_of_fines": 1.3, "treatment": [0.3 * feed, 0, 0.1 * feed], "profile": 0.15 * feed}
        case.setdefault("tailings", {})["fluid"] = {**fluid, "over": "forbidden" if maybe() else 9.0}


def _deposit(rng, columns, benches, fines_limit):
    """A section of three pushbacks."""
    count = columns * benches
    bench, column = np.divmod(np.arange(count), columns)
    pushback = 1 + column * 3 // columns
    above = (bench[:, None] == bench + 1) & (abs(column[:, None] - column) <= 1) & (pushback[:, None] >= pushback)
    behind = (bench[:, None] == bench) & (column[:, None] == column + 1) & (rng.random((count, count)) < 0.4)
    waits = (above & (rng.random((count, count)) < 0.75)) | behind
    waits[columns, 0] = True
    rock = rng.uniform(0.5, 1.5, count) * 10.0 ** rng.integers(3, 8)
    ore = rock * rng.uniform(0.3, 1, count) * (rng.random(count) < 0.3 + 0.3 * bench)
    ore[-1] = rock[-1] / 2
    oi = (rock - ore) * rng.uniform(0.1, 0.9, count)
    on_the_limit = fines_limit * (1 + rng.integers(-2, 3, count) * 2e-16)
    names = np.array([f"c{cut}" for cut in range(count)])
    cuts = {
        "cut": names,
        "pushback": pushback,
        "x": 100.0 * column,
        "y": 0.0,
        "z": 300 - 15.0 * bench + rng.uniform(-2, 2, count) * rng.integers(2),
        "ore": ore,
        "oi": oi,
        "waste": rock - ore - oi,
        "tcs": ore * rng.uniform(0.5, 0.8, count),
        "bitumen": rng.uniform(6, 15, count),
        "fines": np.where(rng.random(count) < rng.choice([0, 0.5, 1]), on_the_limit, rng.uniform(5, 45, count)),
        "hours": rng.uniform(0.2, 1.3, count),
        "signed": rng.normal(-20, 100, count),
        "bonus": rng.normal(0, 2, count) * rock,
    }
    cut, predecessor = np.nonzero(waits)
    return pd.DataFrame(cuts), pd.DataFrame({"cut": names[cut], "predecessor": names[predecessor]})
