"""A pit design as `check` shows it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pitplan.cli.terminal import number, say, show_table

if TYPE_CHECKING:
    import pandas as pd

# Column to its heading, its unit and its decimals.
_AMOUNTS = {
    "blocks": ("Blocks", 1, 0),
    "rock": ("Rock, Mt", 1e6, 1),
    "ore": ("Ore, Mt", 1e6, 1),
    "strip_ratio": ("Strip", 1, 2),
    "tv_bip": ("TV:BIP", 1, 2),
    "cash": ("Cash, $M", 1e6, 1),
}
_SHELLS = {
    "revenue_factor": ("Factor", 1, 2),
    "tv_bip_limit": ("Limit", 1, 1),
    **{column: form for column, form in _AMOUNTS.items() if column != "blocks"},
    "npv_best": ("Best, $M", 1e6, 0),
    "npv_worst": ("Worst, $M", 1e6, 0),
}
_PITS = {"exact": "Exact", "added": "Added by smoothing", "removed": "Removed by smoothing", "final": "To schedule"}


def exact_pit(tables: dict[str, pd.DataFrame]) -> dict[str, float] | None:
    """Before smoothing. The value is in dollars, or in cubic metres for TV:BIP."""
    if "pit" not in tables:
        return None
    exact = tables["pit"].iloc[0]
    return {"blocks": int(exact["blocks"]), "value": round(float(exact["value"]), 3)}


def show_design(tables: dict[str, pd.DataFrame]) -> None:
    if "pit" not in tables:
        return
    shells = tables["pit_by_pit"]
    shells = shells[(shells["rock"].diff().fillna(shells["rock"]) > 0) | (shells["chosen"] > 0)]
    _show("Pit by pit", ["*" if chosen else "" for chosen in shells["chosen"]], shells, _SHELLS)
    say("* is the pit limit; choose another with revenue_factor in design.pit_limit. Cash is undiscounted.")
    say("Best and worst are rough NPVs, mining shell by shell and bench by bench.")
    pits = tables["pit"]
    is_smoothed = pits["blocks"].iloc[1:3].any()
    pits = pits if is_smoothed else pits.iloc[:1]
    _show("The pit", [_PITS[name] for name in pits["pit"]], pits, _AMOUNTS | {"cramped": ("Cramped, %", 0.01, 1)})


def _show(title: str, labels: list[str], table: pd.DataFrame, forms: dict[str, tuple[str, float, int]]) -> None:
    forms = {column: form for column, form in forms.items() if column in table and table[column].notna().any()}
    if table["rock"].max() < 1e7:
        forms |= {
            name: (heading.replace("Mt", "kt").replace("$M", "$k"), 1e3, 1)
            for name, (heading, unit, _) in forms.items()
            if unit == 1e6
        }
    columns = [[number(value / unit, decimals) for value in table[name]] for name, (_, unit, decimals) in forms.items()]
    show_table(title, ("", *(heading for heading, _, _ in forms.values())), list(zip(labels, *columns, strict=True)))
