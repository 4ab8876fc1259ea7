"""What both the report and the command say of investments, fluid tailings and the ore."""

import pandas as pd

NOTICEABLE = 1e-5  # a smaller share of a volume is the solver's rounding

# The columns of `resource_use` that add up to all the ore there is.
ORE_FATES = {
    "processed": "Processed",
    "on_stockpiles": "Left on stockpiles",
    "dumped": "Dug and dumped",
    "left_in_pit": "Left undug in the pit",
    "left_outside_pit": "Left outside the pit",
}


def periods_above_profile(fluid_tailings: pd.DataFrame) -> list[int]:
    is_above = fluid_tailings.excess > NOTICEABLE * fluid_tailings.held.clip(lower=1)
    return [int(period) for period in fluid_tailings.period[is_above]]


def decision(investment: pd.Series) -> str:
    """Of a row of the table `investments`."""
    if pd.isna(investment.period):
        return "declined"
    return f"paid for in period {investment.period:.0f}, and in use from period {investment.available_from:.0f}"
