"""The paper's Table 7: a row for each run of a study."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pitplan.results import Result
from pitplan.study.plan import Run
from pitplan.v1 import case_pb2

COMPASS = {0.0: "SN", 90.0: "WE", 180.0: "NS", 270.0: "EW"}
FIGURES = ["npv", "dyke_cost", "penalties", "objective", "bound", "gap"]
TONNES = ["ore", "dyke_material", "uniformity"]


@dataclass(frozen=True)
class Solved:
    run: Run
    case: case_pb2.Case
    result: Result


def compare(runs: Sequence[Solved]) -> pd.DataFrame:
    penalties = pd.DataFrame([{f"pp_{goal.name}": priced_shortfall(goal) for goal in each.case.goals} for each in runs])
    outcomes = pd.DataFrame(map(outcome, runs)).astype(dict.fromkeys(FIGURES + TONNES, float))
    table = pd.concat([pd.DataFrame(map(settings, runs)), penalties, outcomes], axis=1)
    table["uniformity_rank"] = table["uniformity"].round(6).rank(ascending=False, method="min").astype("Int64")
    comparable = pd.Series([pricing(each.case) == pricing(runs[0].case) for each in runs])
    table["standing"] = standings(table["objective"], table["bound"], comparable)
    table["changes"] = [describe(each.run) for each in runs]
    return table


def settings(solved: Solved) -> dict[str, Any]:
    blocks, direction = solved.case.deposit.blocks, ""
    if blocks.HasField("direction"):
        direction = COMPASS.get(blocks.direction % 360, f"{blocks.direction:g}")
    return {"run": solved.run.name, "cuts": len(solved.result.message.cuts.id), "direction": direction}


def outcome(solved: Solved) -> dict[str, Any]:
    summary, periods = solved.result.summary, solved.result.tables.get("periods")
    row = {name: getattr(summary, name) for name in ("status", "reason", "seconds", *FIGURES)}
    if periods is None:
        return row | dict.fromkeys(TONNES)
    totals = (periods["ore"].sum(), periods["oi"].sum() + periods["tcs"].sum(), uniformity(periods))
    return row | dict(zip(TONNES, totals, strict=True))


def priced_shortfall(goal: case_pb2.Goal) -> float:
    """The paper's "PP": priority x the penalty for falling short, averaged over the periods."""
    if goal.under.forbidden:
        return math.nan
    return (goal.priority if goal.HasField("priority") else 1.0) * statistics.fmean(goal.under.per_unit or [0.0])


def uniformity(periods: pd.DataFrame) -> float:
    """The share of a material's tonnes that would stay in their period if its schedule were levelled.

    It is 1 for equal tonnes in every period. This is the mean over rock, ore, OI and TCS, of those that move.
    """
    moved = [periods[material] for material in ("rock", "ore", "oi", "tcs") if periods[material].sum() > 0]
    shares = [tonnes.clip(upper=tonnes.mean()).sum() / tonnes.sum() for tonnes in moved]
    return statistics.fmean(shares) if shares else math.nan


def pricing(case: case_pb2.Case) -> tuple[object, ...]:
    """What a run is penalised for. Objectives can be compared only where this is the same."""
    tailings = [(volume.over, volume.priority) for volume in (case.tailings, case.tailings.fluid)]
    return list(case.goals), tailings, case.priorities, case.discount_penalties


def standings(objectives: pd.Series, bounds: pd.Series, comparable: pd.Series) -> list[str]:
    """A run is proven lower only if even its bound is below the highest objective found."""
    best = objectives[comparable].max()
    floor = best - 1e-6 * abs(best)

    def standing(objective: float, bound: float, has_same_goals: bool) -> str:
        if math.isnan(objective):
            return "no schedule"
        if not has_same_goals:
            return "other goals"
        if objective >= floor:
            return "highest"
        return "proven lower" if bound < floor else "within gap"

    return list(map(standing, objectives, bounds, comparable))


def describe(run: Run) -> str:
    return "; ".join(f"no {key}" if value is None else f"{key} = {value}" for key, value in run.overrides.items())


def readable(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table as text, in two parts: the plans, with the PP values that differ, and what is proven of them."""

    def texts(values: pd.Series, form: str) -> list[str]:
        return ["-" if pd.isna(value) else format(value, form) for value in values]

    def millions(name: str) -> list[str]:
        return texts(table[name] / 1e6, "z,.0f" if table[name].abs().max() >= 1e9 else "z,.2f")

    varied = [name for name in table.columns if name.startswith("pp_") and table[name].nunique(dropna=False) > 1]
    plans = {
        "Run": list(table["run"]),
        "Cuts": texts(table["cuts"], ","),
        "Direction": [direction or "-" for direction in table["direction"]],
        **{f"PP {name.removeprefix('pp_')}": texts(table[name], "g") for name in varied},
        "Minutes": texts(table["seconds"] / 60, ".1f"),
        "NPV, $M": millions("npv"),
        "Dyke material, Mt": millions("dyke_material"),
        "Uniformity": texts(table["uniformity"], ".3f"),
        "Rank": texts(table["uniformity_rank"], "d"),
        "Gap": texts(table["gap"], "z.2%"),
    }
    proofs = {
        "Run": plans["Run"],
        "Penalties, $M": millions("penalties"),
        "Objective, $M": millions("objective"),
        "Bound, $M": millions("bound"),
        "Standing": [
            f"{standing} ({reason})" if reason in ("stopped", "failed", "infeasible") else standing
            for standing, reason in zip(table["standing"], table["reason"], strict=True)
        ],
    }
    return pd.DataFrame(plans), pd.DataFrame(proofs)
