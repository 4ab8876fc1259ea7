"""What a regulator asks: how much of the resource is used, and how much fluid tailings it leaves."""

import pandas as pd

from pitplan.frames.costs import ORE_FATES, periods_above_profile
from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.layout import tabulate
from pitplan.report.page import Block, Chart, Table, Text
from pitplan.report.wording import amount, dollars, in_periods, percent, scale

_NO_CLAIM = (
    "These figures are the plan's, under this case's own rules and assumptions. "
    "They are not a finding of compliance with any regulation or approval."
)


def regulator(result: ResultView) -> list[Block]:
    tables = result.tables
    if "resource_use" not in tables or result.message.minelib:
        return []
    use, fluid = tables["resource_use"].iloc[0], tables.get("fluid_tailings")
    blocks: list[Block] = [Text(_NO_CLAIM), _answers(use, fluid, tables.get("case_rules")), _fate_of_ore(use)]
    return blocks if fluid is None else [*blocks, _fluid_held(fluid), _fluid_flows(fluid)]


def fluid_verdict(result: ResultView) -> list[Block]:
    if (rows := result.tables.get("fluid_tailings")) is None:
        return []
    return [Text(f"Fluid tailings are {_against_profile(rows)}.", "alert" if periods_above_profile(rows) else "lead")]


def _against_profile(rows: pd.DataFrame) -> str:
    if not (periods := periods_above_profile(rows)):
        return "within their profile in every period"
    most, cost = amount(rows.excess.max(), "m³"), dollars(rows.penalty.sum())
    return f"above their profile in {in_periods(periods)}, by up to {most}, at a cost of {cost}"


def _answers(use: pd.Series, fluid: pd.DataFrame | None, rules: pd.DataFrame | None) -> Table:
    """Each subject of the table `case_rules`, with its heading and what the plan does."""
    left = f"{amount(round(use.left_in_pit), 't')} in the pit"
    if pd.notna(use.left_outside_pit):
        left += f", and {amount(round(use.left_outside_pit), 't')} outside it"
    answers = {
        "pit": ("TV:BIP of the pit", None if pd.isna(use.tv_bip) else f"{use.tv_bip:,.2f}, over the whole pit"),
        "ore": ("Ore left in place", left),
        "dumping": ("Ore dumped", amount(round(use.dumped), "t")),
        "recovery": ("Recovery", None if pd.isna(use.recovery) else f"{percent(use.recovery)} of what plants receive"),
    }
    if fluid is not None:
        peak, last = amount(fluid.held.max(), "m³"), amount(fluid.held.iloc[-1], "m³")
        answers["fluid"] = "Fluid tailings", f"{peak} at the peak and {last} at the end; {_against_profile(fluid)}"
    stated = {} if rules is None else dict(zip(rules.subject, rules.rule, strict=True))
    rows = [(heading, answer, stated.get(subject)) for subject, (heading, answer) in answers.items() if answer]
    return Table(pd.DataFrame(rows, columns=["", "This plan", "The case's rule"]))


def _fate_of_ore(use: pd.Series) -> Table:
    tonnes = use[list(ORE_FATES)].astype(float).dropna().round()
    tonnes = tonnes[(tonnes >= 1) | (tonnes.index != "on_stockpiles")]
    rows = pd.DataFrame({"fate": tonnes.index.map(ORE_FATES), "tonnes": tonnes.to_numpy()})
    rows["share"] = 100 * rows.tonnes / (rows.tonnes.sum() or 1.0)
    headings = {"fate": "", "tonnes": "Ore", "share": "Share (%)"}
    return tabulate("What becomes of the ore", rows, headings, {"tonnes": "t"})


def _fluid_held(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows[["held", "profile"]], "m³")
    traces = [
        charts.bars("Held", rows.period, (rows.held - rows.excess) / size, charts.PALETTE[4]),
        charts.level("Profile", rows.period, rows.profile / size),
    ]
    if periods_above_profile(rows):
        traces.insert(1, charts.bars("Held above the profile", rows.period, rows.excess / size, charts.ALERT))
    return Chart("Fluid tailings against the profile", charts.by_period(traces, len(rows), unit))


def _fluid_flows(rows: pd.DataFrame) -> Chart:
    size, unit = scale(rows[["made", "treatment"]], "m³")
    traces = [
        charts.bars("Made", rows.period, rows.made / size, charts.PALETTE[4]),
        charts.level("Treatment", rows.period, rows.treatment / size, charts.PALETTE[2]),
    ]
    return Chart("Fluid tailings made and treated", charts.by_period(traces, len(rows), unit))
