"""Cash flow, and the value of each pushback (Table 6)."""

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.layout import tabulate, with_total
from pitplan.report.page import Block, Chart, Table
from pitplan.report.wording import scale

_COSTS = {
    "mining_cost": ("Mining", charts.MATERIAL_COLOURS["rock"]),
    "processing_cost": ("Processing", charts.MATERIAL_COLOURS["ore"]),
    "dyke_cost": ("Dykes", charts.MATERIAL_COLOURS["oi"]),
    "dumping_cost": ("Dumping", charts.MATERIAL_COLOURS["waste"]),
    "haulage_cost": ("Haulage", charts.PALETTE[4]),
    "rehandling_cost": ("Rehandling", charts.RECLAIMED),
    "investment_cost": ("Investments", charts.PALETTE[5]),
}


def value(result: ResultView) -> list[Block]:
    if "cash_flow" not in result.tables:
        return []
    blocks: list[Block] = [_cash_flow(result.tables["cash_flow"]), _npv(result.tables["cash_flow"])]
    if not result.message.minelib:
        blocks.append(_by_pushback(result.tables["pushback_values"], "investment_cost" in result.tables["cash_flow"]))
    return [*blocks, _investments(result.tables["investments"])] if "investments" in result.tables else blocks


def _cash_flow(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows.filter(["revenue", *_COSTS]), "$")
    costs = [
        charts.bars(name, rows.period, -rows[column] / size, colour)
        for column, (name, colour) in _COSTS.items()
        if column in rows and rows[column].any()
    ]
    # Where value columns give each cut's worth, there are no costs to set against it.
    traces = [charts.bars("Revenue" if costs else "Value", rows.period, rows.revenue / size, charts.REVENUE), *costs]
    if costs:
        traces.append(charts.line("Net", rows.period, rows.cash_flow / size, charts.INK))
    return Chart("Cash flow, undiscounted", charts.by_period(traces, len(rows), unit))


def _npv(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows.npv_to_date, "$")
    traces = [
        charts.bars("Discounted cash flow", rows.period, rows.discounted / size),
        charts.line("NPV to date", rows.period, rows.npv_to_date / size, charts.INK),
    ]
    if rows.penalties.any():
        traces.append(charts.bars("Penalties", rows.period, -rows.penalties / size, charts.ALERT))
    return Chart("NPV", charts.by_period(traces, len(rows), unit))


def _by_pushback(rows: pd.DataFrame, has_invested: bool) -> Table:
    headings = {
        "pushback": "Pushback",
        "first_period": "First period",
        "last_period": "Last period",
        "npv": "NPV after dyke costs",
        "dyke_cost": "Dyke cost",
    }
    rows = with_total(rows.astype({"first_period": "Int64", "last_period": "Int64"}), "pushback", ["npv", "dyke_cost"])
    note = "These are before the cost of investments." if has_invested else ""
    return tabulate("NPV and dyke cost by pushback", rows, headings, {"npv": "$", "dyke_cost": "$"}, note)


def _investments(rows: pd.DataFrame) -> Table:
    headings = {"investment": "Investment", "cost": "Cost", "period": "Paid in period", "available_from": "In use from"}
    return tabulate("Investments", rows, headings, {"cost": "$"}, "A dash means declined." * rows.period.hasnans)
