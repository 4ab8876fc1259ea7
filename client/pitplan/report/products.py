"""What the plants make, and how much of their feed they recover."""

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.charts import Figure
from pitplan.report.layout import gallery
from pitplan.report.page import Block
from pitplan.report.wording import scale


def products(result: ResultView) -> list[Block]:
    if "products" not in result.tables:
        return []
    rows = result.tables["products"]
    rows = rows[(rows.tonnes > 0).groupby(rows.element).transform("any")]
    by_element = rows.groupby("element").recovery
    varied = rows[by_element.transform("max") - by_element.transform("min") > 1e-4]
    return [
        *gallery("Products", rows, "Product: " + rows.element, _product),
        *gallery("Recovery", varied, "Recovery: " + varied.element, _recovery),
    ]


def _product(rows: pd.DataFrame) -> Figure:
    made, unit = (rows.barrels, "Barrels") if rows.barrels.count() else (rows.tonnes, "t")
    size, unit = scale(made, unit)
    return charts.by_period([charts.bars("Recovered", rows.period, made / size, charts.REVENUE)], len(rows), unit, 280)


def _recovery(rows: pd.DataFrame) -> Figure:
    return charts.by_period([charts.line("Recovery", rows.period, 100 * rows.recovery)], len(rows), "% recovered", 280)
