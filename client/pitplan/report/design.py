"""The pit limit: its shells, what smoothing changed, and the pushbacks drawn in it."""

import pandas as pd

from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.layout import tabulate
from pitplan.report.page import Block, Chart, Table, Text
from pitplan.report.wording import dollars, scale

_AMOUNTS = {
    "blocks": "Blocks",
    "rock": "Rock",
    "ore": "Ore that pays",
    "strip_ratio": "Strip ratio",
    "tv_bip": "TV:BIP",
    "cash": "Undiscounted value",
}
_UNITS = {"rock": "t", "ore": "t", "cash": "$"}
_PITS = {"exact": "Exact pit", "added": "Added by smoothing", "removed": "Removed by smoothing", "final": "Scheduled"}


def pit_design(result: ResultView) -> list[Block]:
    tables = result.tables
    blocks: list[Block] = []
    if "pit" in tables:
        shells = tables["pit_by_pit"][tables["pit_by_pit"].blocks > 0]
        blocks += [_smoothing(tables["pit"]), _pit_by_pit(shells), _shell_table(shells), _pit_table(tables["pit"])]
    if len(tables.get("pushback_design", ())) > 1:
        blocks.append(_pushback_table(tables["pushback_design"]))
    return blocks


def _smoothing(pits: pd.DataFrame) -> Text:
    exact, added, removed, final = (pits.iloc[row] for row in range(4))
    opening = f"The exact pit holds {exact.blocks:,.0f} blocks."
    if not added.blocks and not removed.blocks:
        return Text(f"{opening} It is scheduled as it is.")
    change = final.cash - exact.cash
    return Text(
        f"{opening} Smoothing it for the mining width added {added.blocks:,.0f} and removed {removed.blocks:,.0f}, "
        f"which {'raised' if change > 0 else 'lowered'} its undiscounted value by {dollars(abs(change))}."
    )


def _pit_by_pit(shells: pd.DataFrame) -> Chart:
    by_ratio = "tv_bip_limit" in shells
    labels = [f"{value:.4g}" for value in shells["tv_bip_limit" if by_ratio else "revenue_factor"]]
    tonnes, tonnes_unit = scale(shells.rock, "t")
    money, money_unit = scale(shells.cash, "$")
    fade = {"opacity": [1.0 if chosen else 0.45 for chosen in shells.chosen]}
    traces = [
        charts.bars(name, labels, amounts / tonnes, marker={"color": charts.MATERIAL_COLOURS[material]} | fade)
        for name, material, amounts in (("Ore", "ore", shells.ore), ("Waste", "rock", shells.rock - shells.ore))
    ]
    traces += [
        charts.line(name, labels, shells[column] / money, colour, yaxis="y2")
        for column, name, colour in (
            ("cash", "Undiscounted value", charts.INK),
            ("npv_best", "Best case", charts.PALETTE[2]),
            ("npv_worst", "Worst case", charts.PALETTE[5]),
        )
    ]
    right = {"title": {"text": money_unit}, "overlaying": "y", "side": "right", "showgrid": False}
    figure = charts.figure(
        traces,
        "TV:BIP limit" if by_ratio else "Revenue factor",
        tonnes_unit,
        height=400,
        xaxis={"type": "category", "showgrid": False},
        yaxis2=right | {"rangemode": "tozero", "automargin": True, "tickmode": "auto", "tickformat": ",~r"},
        hovermode="x unified",
    )
    note = (
        "The solid bar is the pit limit; choose another with revenue_factor in design.pit_limit. Every shell is valued "
        "at the case's own prices. The best case mines shell after shell, and the worst bench after bench. "
        "Both are rough NPVs, with no blending, dykes or choice of cut-off, so a schedule can beat the best."
    )
    return Chart("Pit by pit", figure, note, wide=True)


def _shell_table(shells: pd.DataFrame) -> Table:
    headings = {"chosen": "", "revenue_factor": "Revenue factor", "tv_bip_limit": "TV:BIP limit", **_AMOUNTS}
    headings |= {"life": "Life, periods", "npv_best": "Best case", "npv_worst": "Worst case"}
    rows = shells.assign(chosen=["Pit limit" if chosen else "" for chosen in shells.chosen])
    return tabulate("Shells", _counted(rows), headings, _UNITS | {"npv_best": "$", "npv_worst": "$"})


def _pit_table(pits: pd.DataFrame) -> Table:
    rows = pits.assign(pit=pits.pit.map(_PITS), cramped=100 * pits.cramped)[pits.blocks > 0]
    headings = {"pit": "", **_AMOUNTS} | ({"cramped": "Cramped, %"} if rows.cramped.notna().any() else {})
    return tabulate("The pit", _counted(rows), headings, _UNITS)


def _pushback_table(pushbacks: pd.DataFrame) -> Table:
    rows = pushbacks.assign(cramped=100 * pushbacks.cramped).astype({"pieces": "Int64"})
    headings = {"pushback": "Pushback", **_AMOUNTS, "cramped": "Cramped, %", "pieces": "Pieces"}
    note = "Cramped tonnes have no room for a shovel within their own pushback."
    return tabulate("Pushbacks", _counted(rows), headings, _UNITS, note)


def _counted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype({"blocks": "Int64"})
