"""Tonne-km against their limit, the length of a haul, and the fleet that it takes."""

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.page import Block, Chart, Text
from pitplan.report.wording import amount, dollars, scale


def haulage(result: ResultView) -> list[Block]:
    rows = result.tables.get("haulage")
    if rows is None or not rows.tonnes.any():
        return []
    blocks: list[Block] = [_in_all(rows), _work(rows), _length(rows)]
    return [*blocks, _fleet(rows)] if rows.trucks.count() else blocks


def _in_all(rows: pd.DataFrame) -> Text:
    tonnes = rows.tonnes.sum()
    text = f"Trucks carry {amount(tonnes, 't')} a mean of {rows.tonne_km.sum() / tonnes:,.2f} km"
    text += f", for {dollars(rows.cost.sum())} undiscounted." if rows.cost.any() else "."
    if rows.trucks.count():
        peak = rows.iloc[rows.trucks.argmax()]
        text += f" The fleet peaks at {peak.trucks:,.0f}, in period {peak.period:.0f}."
    return Text(text)


def _work(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows[["tonne_km", "max"]], "Tonne-km")
    traces = [charts.bars("Hauled", rows.period, rows.tonne_km / size)]
    if rows["max"].count():
        traces.append(charts.level("Upper limit", rows.period, rows["max"] / size, charts.ALERT))
    return Chart("Haulage", charts.by_period(traces, len(rows), unit))


def _length(rows: pd.DataFrame) -> Chart:
    trace = charts.line("Mean haul", rows.period, rows.tonne_km / rows.tonnes.where(rows.tonnes >= 1))
    figure = charts.by_period([trace], len(rows), "km", yaxis={"rangemode": "tozero"})
    return Chart("Mean haul", figure, "One way, in a straight line, with any climb counted as distance on the flat.")


def _fleet(rows: pd.DataFrame) -> Chart:
    hover = {"customdata": rows.truck_hours, "hovertemplate": "%{y} trucks, %{customdata:,.0f} hours<extra></extra>"}
    trace = charts.bars("Trucks", rows.period, rows.trucks, charts.MATERIAL_COLOURS["rock"], **hover)
    note = "From the case's payload, speed, fixed time and hours, rounded up. It allows nothing for spares."
    return Chart("Trucks needed", charts.by_period([trace], len(rows), "Trucks"), note)
