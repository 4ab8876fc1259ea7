"""For a plan from blocks: whether it can be dug, how far it is from the bound on its blocks, and its cut-offs."""

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.frames.workability import in_words, measures_of
from pitplan.report import charts
from pitplan.report.layout import tabulate
from pitplan.report.page import Block, Chart, Table, Text
from pitplan.report.wording import percent

_NOT_GRADES = ("period", "ore_dug", "processed", "poorest_parcel")


def workability(result: ResultView) -> list[Block]:
    if not result.message.HasField("workability"):
        return []
    standing, *faults = in_words(result.message.workability)
    rows = [
        {"Measure": each.name.capitalize(), "Share of the tonnes dug": percent(each.share), "Against": each.against}
        for each in measures_of(result.message.workability)
    ]
    table = Table(pd.DataFrame(rows), "Workability", "A plan is workable if each share is at most 2%.")
    return [Text(standing, "lead"), *(Text(fault, "alert") for fault in faults), table]


def cut_offs(result: ResultView) -> list[Block]:
    if "cut_off" not in result.tables:
        return []
    rows = result.tables["cut_off"]
    grades = [str(name) for name in rows if name not in _NOT_GRADES]
    kind = "Least" if len(grades) == 1 else "Mean"
    note = (
        f"The {kind.lower()} grade of the poorest class of ore that a period mostly sends to a plant. "
        "The optimiser chooses it, and poorer ore is left or stockpiled."
    )
    blocks: list[Block] = [
        Chart(
            f"Cut-off: {name}",
            charts.by_period([charts.line(name, rows.period, rows[name])], len(rows), charts.label(name)),
        )
        for name in grades[:4]
    ]
    headings = {"period": "Period", "ore_dug": "Ore dug", "processed": "Processed", "poorest_parcel": "Poorest class"}
    headings |= {name: f"{kind} {name}" for name in grades}
    return [
        *blocks,
        tabulate("Cut-off by period", rows[rows.ore_dug > 0], headings, {"ore_dug": "t", "processed": "t"}, note),
    ]
