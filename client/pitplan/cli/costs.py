"""What is printed of a schedule's stockpiles, haulage, fluid tailings and investments."""

import pandas as pd

from pitplan.cli.terminal import number, say, show_table
from pitplan.frames.costs import decision, periods_above_profile


def show_costs(tables: dict[str, pd.DataFrame]) -> None:
    if "stockpiles" in tables:
        show_stockpiles(tables["stockpiles"])
    if "haulage" in tables:
        show_haulage(tables["haulage"])
    if "fluid_tailings" in tables:
        show_fluid_tailings(tables["fluid_tailings"])
    if "investments" in tables:
        rows = [(row.investment, number(row.cost), decision(row)) for _, row in tables["investments"].iterrows()]
        show_table("Investments", ("Investment", "Cost, $", "Decision"), rows)


def show_stockpiles(stockpiles: pd.DataFrame) -> None:
    rows = [
        (name, *map(number, (pile.added.sum(), pile.reclaimed.sum(), pile.held.max(), pile.held.iloc[-1])))
        for name, pile in stockpiles.groupby("stockpile", sort=False)
    ]
    show_table("Stockpiles, in tonnes", ("Stockpile", "Added", "Reclaimed", "Most held", "Left"), rows)


def show_haulage(haulage: pd.DataFrame) -> None:
    headings = {"period": "Period", "tonne_km": "Tonne-km", "max": "At most", "cost": "Cost, $", "trucks": "Trucks"}
    rows = haulage[list(headings)].astype(float).dropna(axis="columns", how="all")
    show_table("Haulage", [headings[name] for name in rows.columns], rows.map(number).itertuples(index=False))


def show_fluid_tailings(fluid: pd.DataFrame) -> None:
    above = periods_above_profile(fluid)
    rows = [
        (row["period"], number(row["made"]), number(row["held"]) + " *"[row["period"] in above], number(row["profile"]))
        for row in fluid.to_dict("records")
    ]
    show_table("Fluid tailings, in cubic metres", ("Period", "Made", "Held", "Profile"), rows)
    if above:
        say(f"* above the profile, at a cost of ${number(fluid.penalty.sum())} in all")
