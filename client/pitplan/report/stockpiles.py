"""What goes on and off each stockpile, what it holds, and at what grade."""

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.charts import MATERIAL_COLOURS, Figure
from pitplan.report.layout import gallery, tabulate
from pitplan.report.page import Block, Table
from pitplan.report.wording import scale


def stockpiles(result: ResultView) -> list[Block]:
    if "stockpiles" not in result.tables:
        return []
    rows = result.tables["stockpiles"]
    used = rows[(rows[["added", "reclaimed", "held"]].max(axis=1) >= 1).groupby(rows.stockpile).transform("any")]
    blocks = [_life(rows), *gallery("Stockpiles", used, "Stockpile: " + used.stockpile, _balance)]
    if (grades := result.tables.get("stockpile_grades")) is not None:
        grades = grades[grades.stockpile.isin(used.stockpile)]
        names = "Grade of " + grades.stockpile + ": " + grades.element
        known = grades.grade.notna().groupby(names).transform("any")
        blocks += gallery("Grades on the stockpiles", grades[known], names[known], _grade)
    return blocks


def _life(rows: pd.DataFrame) -> Table:
    piles = rows.groupby("stockpile", sort=False, as_index=False).agg(
        material=("material", "first"),
        added=("added", "sum"),
        reclaimed=("reclaimed", "sum"),
        peak=("held", "max"),
        capacity=("capacity", "max"),
        left=("held", "last"),
    )
    tonnes = {"added": "Added", "reclaimed": "Reclaimed", "peak": "Most held", "capacity": "Capacity", "left": "Left"}
    note = (
        "A pile is perfectly mixed, and a period reclaims from what it held at the end of the one before. "
        "What is left at the end earns nothing."
    )
    headings = {"stockpile": "Stockpile", "material": "Material", **tonnes}
    return tabulate("Over the life of the mine", piles.round(), headings, dict.fromkeys(tonnes, "t"), note)


def _balance(rows: pd.DataFrame) -> Figure:
    size, unit = scale(rows[["added", "reclaimed", "held"]], "t")
    traces = [
        charts.bars("Added", rows.period, rows.added / size, MATERIAL_COLOURS[rows.material.iloc[0]]),
        charts.bars("Reclaimed", rows.period, -rows.reclaimed / size, charts.RECLAIMED),
        charts.line("Held at the end", rows.period, rows.held / size, charts.INK),
    ]
    if rows.capacity.max() <= 5 * rows.held.max():  # a far larger one would flatten the rest
        traces.append(charts.level("Capacity", rows.period, rows.capacity / size, charts.ALERT))
    return charts.by_period(traces, len(rows), unit)


def _grade(rows: pd.DataFrame) -> Figure:
    mix = charts.line("Mix at the period's start", rows.period, rows.grade, charts.RECLAIMED)
    unit = charts.label(rows.unit.iloc[0]).replace("%", "Weight %")
    return charts.by_period([mix], len(rows), unit, showlegend=True)
