"""What is dug and sent, against goals and limits (Table 3, Fig. 5, 6 and 9-11)."""

from functools import partial

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.problems import counted
from pitplan.report import charts
from pitplan.report.charts import MATERIAL_COLOURS, MATERIAL_NAMES, Figure
from pitplan.report.layout import gallery, stacked, tabulate, with_total
from pitplan.report.page import Block, Chart, Table
from pitplan.report.wording import amount, scale


def production(result: ResultView) -> list[Block]:
    if "periods" not in result.tables:
        return []
    periods = result.tables["periods"]
    if result.message.minelib:
        dug = charts.by_period([charts.bars("Blocks", periods.period, periods.rock)], len(periods), "Blocks")
        return [Chart("Blocks mined", dug, "MineLib's period 0 is period 1 here."), *_limits(result), *_totals(result)]
    blocks: list[Block] = [_materials(periods), _stripping(periods), *_goals(result), *_limits(result)]
    if len(result.message.pushbacks) > 1:
        blocks.append(_by_pushback(result.tables["pushback_periods"], len(periods)))
    return blocks + _totals(result)


def grades(result: ResultView) -> list[Block]:
    if "grades" not in result.tables:
        return []
    rows = result.tables["grades"]
    names = rows.material.map(MATERIAL_NAMES) + " to " + rows.destination + ": " + rows.element
    fed = rows.grade.notna().groupby(names).transform("any")
    return gallery("Grades and their limits", rows[fed], names[fed], _grade)


def reserves(result: ResultView) -> list[Block]:
    if "reserves" not in result.tables or result.message.minelib:
        return []
    rows = result.tables["reserves"]
    headings = {"pushback": "Pushback", "blocks": "Blocks", "cuts": "Cuts", **MATERIAL_NAMES}
    table = with_total(rows, "pushback", list(headings)[1:])
    for name in [column for column in rows if column not in headings][:12]:
        material, _, element = str(name).partition("_")
        headings[str(name)] = f"{MATERIAL_NAMES[material]} {element}{'' if element.endswith(')') else ' (%)'}"
        table.loc[len(rows) :, str(name)] = (rows[name] * rows[material]).sum() / rows[material].sum()
    return [tabulate("What each pushback holds", table, headings, dict.fromkeys(MATERIAL_NAMES, "t"))]


def _materials(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows.rock, "t")
    traces = [
        charts.bars(MATERIAL_NAMES[name], rows.period, rows[name] / size, MATERIAL_COLOURS[name])
        for name in ("ore", "oi", "waste")
        if rows[name].any()
    ]
    if rows.tcs.any():
        dot = {"size": 8, "color": MATERIAL_COLOURS["tcs"], "line": {"color": "white", "width": 1}}
        traces.append(charts.line("TCS", rows.period, rows.tcs / size, "#8fe3c4", marker=dot))
    note = "Ore, OI and waste add up to the rock dug. Waste is all that goes to no plant or dyke."
    if "piled" in rows:
        note = (
            "Ore and OI count when they reach a plant or dyke, straight from the pit or from a stockpile. "
            "Waste is what is dumped."
        )
        traces.append(charts.line("Rock dug", rows.period, rows.rock / size, charts.INK))
    return Chart("Tonnes by material", charts.by_period(traces, len(rows), unit), note)


def _stripping(rows: pd.DataFrame) -> Chart:
    trace = charts.line("Stripping ratio", rows.period, rows.stripping_ratio)
    figure = charts.by_period(
        [trace], len(rows), "Tonnes of other rock per tonne of ore", yaxis={"rangemode": "tozero"}
    )
    return Chart("Stripping ratio", figure)


def _goals(result: ResultView) -> list[Block]:
    if "goals" not in result.tables:
        return []
    rows = result.tables["goals"].query("span == 'period'")
    return gallery("Goals", rows, "Goal: " + rows.goal, _goal)


def _goal(rows: pd.DataFrame) -> Figure:
    material = rows.material.iloc[0]
    size, unit = scale(rows[["target", "achieved"]], rows.unit.iloc[0])
    traces = [
        charts.bars(MATERIAL_NAMES[material], rows.period, rows.achieved / size, MATERIAL_COLOURS[material]),
        charts.level("Target", rows.period, rows.target / size),
    ]
    if len(missed := rows[rows.missed == 1]):
        mark = {"symbol": "x", "size": 9, "color": charts.ALERT, "line": {"color": "white", "width": 1}}
        traces.append(charts.line("Missed target", missed.period, missed.target / size, mode="markers", marker=mark))
    return charts.by_period(traces, len(rows), charts.label(unit), 280)


def _limits(result: ResultView) -> list[Block]:
    if "limits" not in result.tables:
        return []
    rows = result.tables["limits"].dropna(subset="period")
    return gallery("Limits", rows, "Limit: " + rows.limit, _limit)


def _limit(rows: pd.DataFrame) -> Figure:
    size, unit = scale(rows[["used", "min", "max"]], "Amount")
    traces = [charts.bars("Used", rows.period, rows.used / size), *_bounds(rows, size)]
    return charts.by_period(traces, len(rows), unit)


def _grade(rows: pd.DataFrame) -> Figure:
    blend = charts.line("Blend", rows.period, rows.grade, MATERIAL_COLOURS[rows.material.iloc[0]])
    unit = charts.label(rows.unit.iloc[0]).replace("%", "Weight %")
    return charts.by_period([blend, *_bounds(rows, 1)], len(rows), unit, 260, showlegend=True)


def _bounds(rows: pd.DataFrame, size: float) -> list[charts.Trace]:
    sides = (("min", "Lower limit", charts.INK), ("max", "Upper limit", charts.ALERT))
    return [charts.level(name, rows.period, rows[side] / size, ink) for side, name, ink in sides if rows[side].count()]


def _by_pushback(rows: pd.DataFrame, periods: int) -> Chart:
    size, unit = scale(rows.groupby("period").rock.sum(), "t")
    series = partial(stacked, rows, "pushback", size=size, prefix="Pushback ")
    views = {
        name: charts.by_period(series(material), periods, unit)
        for material, name in MATERIAL_NAMES.items()
        if material == "rock" or rows[material].any()
    }
    return Chart("Tonnes by pushback", views=views, choice="Material", wide=True)


def _totals(result: ResultView) -> list[Block]:
    """Goals and limits on several periods together, which have no chart by period."""
    blocks: list[Block] = []
    if "goals" in result.tables and len(goals := result.tables["goals"].query("span == 'to date'")):
        rows = [
            (
                goal.goal,
                counted(goal.period, "period"),
                amount(goal.target, goal.unit),
                amount(goal.achieved, goal.unit),
            )
            for _, goal in goals.iterrows()
        ]
        table = pd.DataFrame(rows, columns=["Goal", "Over the first", "Target", "Achieved"])
        blocks.append(Table(table.assign(Met=["no" if miss else "yes" for miss in goals.missed]), "Goals on a total"))
    if "limits" in result.tables and len(limits := result.tables["limits"].query("period.isna()")):
        headings = {"limit": "Limit", "min": "At least", "used": "Used", "max": "At most"}
        blocks.append(tabulate("Limits on the life of the mine", limits, headings, {}, "A dash means no limit."))
    return blocks
