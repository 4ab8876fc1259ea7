"""What the plan is worth, which goals it misses, and how the search came to it."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from pitplan.frames.costs import decision
from pitplan.frames.messages import progress_frame
from pitplan.frames.summary import Summary, block_gap
from pitplan.frames.view import ResultView
from pitplan.problems import counted
from pitplan.report import charts
from pitplan.report.page import Block, Chart, Table, Text, Tile, Tiles
from pitplan.report.regulator import fluid_verdict
from pitplan.report.wording import UNKNOWN, amount, dollars, in_periods, percent, scale, spans
from pitplan.report.workability import workability

MOST_NOTES = 20
MOST_EVENTS = 2_000

_OFF_SCALE = "The first values are off the scale. Double-click to see them."
_HEADLINES = {
    "npv": "NPV",
    "penalties": "Penalties",
    "objective": "Objective",
    "bound": "Bound on the objective",
    "gap": "Gap",
}
_ENDINGS = {
    "gap_reached": "reached the gap asked for",
    "time_limit": "reached its time limit",
    "work_limit": "reached its work limit",
    "stopped": "was stopped",
    "failed": "failed",
}


def verdict(result: ResultView) -> list[Block]:
    summary = result.summary
    blocks: list[Block] = [Text(f"{_standing(result)} {_ending(summary)}", "lead")]
    if result.has_schedule:
        blocks.append(_headlines(summary, result.message.HasField("blocks")))
        blocks += _distance_to_block_bound(result) + workability(result)
    if summary.penalties:
        blocks.append(Text("The objective is NPV less the penalties for missing goals and tailings limits.", "note"))
    blocks += [Text(line, "alert") for line in summary.explanation[:MOST_NOTES]]
    blocks += _levels(summary) + _goals(result) + _containment(result) + fluid_verdict(result)
    blocks += _investments(result) + _unfinished(result)
    warnings = result.message.warnings
    blocks += [Text(f"Warning: {warning.cause} {warning.remedy}", "note") for warning in warnings[:MOST_NOTES]]
    if len(warnings) > MOST_NOTES:
        blocks.append(Text(f"And {counted(len(warnings) - MOST_NOTES, 'more warning')}.", "note"))
    return blocks


def search(result: ResultView) -> list[Block]:
    rows = progress_frame(result.progress)
    rows = rows[rows.objective.notna() | rows.bound.notna()]
    blocks: list[Block] = []
    if len(rows):
        rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, MOST_EVENTS).round().astype(int))]
        blocks.append(_incumbent_and_bound(rows))
        if (rows.gap > 0).any():
            blocks.append(_gap(rows))
    if result.summary.solver_note:
        blocks.append(Text(f"Solver: {result.summary.solver}. {result.summary.solver_note}", "note"))
    return blocks + _statistics(result.summary)


def _levels(summary: Summary) -> list[Block]:
    rows = [
        {
            "Priority": f"{level.priority:g}",
            "Deviation": dollars(level.deviation),
            "At least": dollars(level.least or 0),
            "Proven least": "yes" if level.proven else "no",
        }
        for level in summary.levels
    ]
    note = "Schedules rank by these first, from the top. The bound holds for those that do as well on them."
    return [Table(pd.DataFrame(rows), "Pre-emptive levels", note)] if rows else []


def _statistics(summary: Summary) -> list[Block]:
    rows = [
        {"Method": each.method, "Calls": each.calls, "Seconds": round(each.seconds, 2), "Gain": dollars(each.gain)}
        for each in summary.statistics
    ]
    return [Table(pd.DataFrame(rows), "The search, by method", "Seconds are summed over the threads.")] if rows else []


def _distance_to_block_bound(result: ResultView) -> list[Block]:
    summary = result.summary
    if not result.message.HasField("blocks") or summary.objective is None:
        return []
    if summary.block_bound is None:
        return [Text("Other cuts may be worth more. No bound on the blocks themselves was found in the time.", "note")]
    more = f"{dollars(summary.block_bound - summary.objective)} ({percent(block_gap(summary))})"
    return [
        Text(f"However the blocks are cut, and with no rule on width or direction, none gains over {more}.", "lead")
    ]


def _headlines(summary: Summary, is_from_blocks: bool) -> Tiles:
    names = dict(_HEADLINES)
    if is_from_blocks:
        names |= {"bound": "Bound for the cuts drawn", "block_bound": "Bound for any cuts"}
    if summary.dyke_cost:
        names |= {"npv": "NPV, after dyke costs", "dyke_cost": "Dyke cost"}
    figures = asdict(summary)
    texts = {key: dollars(figures[key]) for key in names} | {"gap": percent(summary.gap)}
    return Tiles([Tile(name, texts[key], key, figures[key]) for key, name in names.items()])


def _standing(result: ResultView) -> str:
    summary = result.summary
    if summary.status == "infeasible":
        return "No schedule can meet this case."
    if not result.has_schedule:
        return "No schedule was found, but one may exist."
    scope = " on the cuts drawn" if result.message.HasField("blocks") else ""
    if summary.status == "optimal":
        return f"This schedule is proven best{scope}."
    if summary.bound is None or summary.objective is None:
        return "This schedule is feasible. How far it is from the best is not known."
    others = "no other that does as well on the levels" if summary.levels else "no other"
    return f"This schedule is feasible, and {others}{scope} beats its objective by more than {_headroom(summary)}."


def _headroom(summary: Summary) -> str:
    most = dollars(summary.absolute_gap)
    return most if summary.gap is None else f"{most} ({percent(summary.gap)})"


def _ending(summary: Summary) -> str:
    return f"The solve {_ENDINGS.get(summary.reason, 'ended')} after {summary.seconds:,.1f} s."


def _goals(result: ResultView) -> list[Block]:
    if "goals" not in result.tables:
        return []
    goals = result.tables["goals"]
    missed = goals[goals.missed == 1]
    if missed.empty:
        return [Text("Every goal is met.", "lead")]
    costs = goals.groupby("goal").penalty.sum()
    groups = sorted(missed.groupby("goal", sort=False), key=lambda group: -costs[str(group[0])])
    rows = pd.DataFrame([_miss(group) | {"Penalty": dollars(costs[str(name)])} for name, group in groups])
    met = [name for name in goals.goal.unique() if name not in set(missed.goal)]
    title = f"Missed: {len(rows)} of {counted(len(costs), 'goal')}, at a cost of {dollars(costs.sum())}"
    return [Table(rows, title, f"Met: {', '.join(met[:MOST_NOTES])}{'…' * (len(met) > MOST_NOTES)}." if met else "")]


def _miss(rows: pd.DataFrame) -> dict[str, str]:
    first = rows.iloc[0]
    return {
        "Goal": first.goal,
        "Missed in periods": f"the total to {first.period}" if first.span == "to date" else spans(rows.period),
        "Short by": amount(rows.under.sum(), first.unit) if rows.under.any() else UNKNOWN,
        "Over by": amount(rows.over.sum(), first.unit) if rows.over.any() else UNKNOWN,
    }


def _containment(result: ResultView) -> list[Block]:
    if "tailings" not in result.tables:
        return []
    rows = result.tables["tailings"]
    short = rows[rows.excess > 1e-5 * rows.tailings]
    if short.empty:
        return [Text("The tailings have room in every period.", "lead")]
    most, cost = amount(short.excess.max(), "m³"), dollars(rows.penalty.sum())
    return [Text(f"Tailings lack room in {in_periods(short.period)}, by up to {most}, at a cost of {cost}.", "alert")]


def _investments(result: ResultView) -> list[Block]:
    if "investments" not in result.tables:
        return []
    rows = result.tables["investments"].head(MOST_NOTES)
    return [
        Text(f"Investment {row.investment} ({dollars(row.cost)}) is {decision(row)}.") for _, row in rows.iterrows()
    ]


def _unfinished(result: ResultView) -> list[Block]:
    if not result.has_schedule or "dyke_stages" not in result.tables:
        return []
    stages = result.tables["dyke_stages"].query("ends.isna() and volume > 0").drop_duplicates("dyke").head(MOST_NOTES)
    return [
        Text(f"{stage.dyke} is left unfinished, with {stage.built / stage.volume:.1%} of its {stage.stage} built.")
        for _, stage in stages.iterrows()
    ]


def _incumbent_and_bound(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows[["objective", "bound"]].iloc[-1], "$")
    traces = [
        _steps("Best schedule", rows.seconds, rows.objective / size, charts.PALETTE[0]),
        _steps("Bound", rows.seconds, rows.bound / size, charts.PALETTE[5]),
    ]
    figure = charts.figure(traces, "Seconds", f"Objective ({unit})", xaxis={"rangemode": "tozero"})
    # A first schedule or bound can be so far out that it would flatten all the rest.
    last, every = rows[["objective", "bound"]].iloc[-1] / size, rows[["objective", "bound"]].stack() / size
    reach = max(3 * (last.max() - last.min()), 0.2 * last.abs().max())
    low, high = max(every.min(), last.min() - reach), min(every.max(), last.max() + reach)
    if low == every.min() and high == every.max():
        return Chart("Best schedule and bound", figure)
    figure["layout"]["yaxis"]["range"] = [low - 0.05 * (high - low), high + 0.05 * (high - low)]
    return Chart("Best schedule and bound", figure, _OFF_SCALE)


def _gap(rows: pd.DataFrame) -> Chart:
    gap = 100 * rows.gap
    top = min(gap.max(), max(4 * gap.min(), 20))
    trace = _steps("Gap", rows.seconds, gap, charts.INK)
    figure = charts.figure([trace], "Seconds", "%", xaxis={"rangemode": "tozero"}, yaxis={"range": [0, 1.05 * top]})
    return Chart("Gap", figure, _OFF_SCALE if top < gap.max() else "")


def _steps(name: str, seconds: pd.Series, values: pd.Series, colour: str) -> charts.Trace:
    mode = "lines+markers" if values.count() < 30 else "lines"
    return charts.line(name, seconds, values, colour, mode=mode, line={"color": colour, "shape": "hv"})
