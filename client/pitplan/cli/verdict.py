"""What is printed when a job has ended: its periods against its goals, and what the schedule is worth."""

import pandas as pd

from pitplan.answers import optional
from pitplan.cli.costs import show_costs
from pitplan.cli.exit_codes import NO_SCHEDULE, SUCCESS
from pitplan.cli.terminal import MATERIALS, number, percent, say, show_table, warn
from pitplan.frames.summary import block_gap
from pitplan.frames.workability import in_words, measures_of
from pitplan.results import Result, Summary
from pitplan.v1 import result_pb2 as pb

GOALS_IN_A_TABLE = 5
ENDINGS = {
    pb.REASON_UNSPECIFIED: "Still running",
    pb.REASON_GAP_REACHED: "Reached the gap asked for",
    pb.REASON_TIME_LIMIT: "Reached the time limit",
    pb.REASON_WORK_LIMIT: "Reached the work limit",
    pb.REASON_STOPPED: "Stopped",
    pb.REASON_FAILED: "Failed",
}


def show_verdict(result: Result) -> int:
    """Returns the exit code."""
    summary = result.message.summary
    ending = f"{ENDINGS.get(summary.reason, 'Ended')} after {summary.seconds:.1f} s"
    if not result.has_schedule:
        explain_no_schedule(summary, ending)
        show_statistics(result.summary)
        return NO_SCHEDULE
    show_periods(result.tables, result.message.minelib)
    show_cut_offs(result.tables)
    show_costs(result.tables)
    figures, is_from_blocks = summary.figures, result.message.HasField("blocks")
    optimal = f" The schedule is optimal{' for the cuts drawn' if is_from_blocks else ''}."
    say()
    say(f"{ending}, on {summary.solver}.{optimal if summary.status == pb.STATUS_OPTIMAL else ''}")
    for line in summary.explanation if summary.reason != pb.REASON_FAILED else ():  # a failure has been shown already
        say(line)
    rows = [
        ("Dyke costs, $", number(figures.dyke_cost)),
        ("Penalties, $", number(figures.penalties)),
        ("Objective, $", number(figures.objective)),
        ("Bound for the cuts drawn, $" if is_from_blocks else "Bound, $", number(optional(summary, "bound"))),
        ("Gap", percent(optional(summary, "gap"))),
        ("Gap, $", number(result.summary.absolute_gap)),
    ]
    if is_from_blocks:
        rows += [
            ("Bound for any cuts of the blocks, $", number(result.summary.block_bound)),
            ("Distance to it", percent(block_gap(result.summary))),
        ]
    show_table("", ("NPV after dyke costs, $", number(figures.npv)), rows)
    show_workability(result.message)
    show_levels(result.summary)
    show_statistics(result.summary)
    return SUCCESS


def show_workability(result: pb.Result) -> None:
    if result.HasField("workability"):
        rows = [(each.name, percent(each.share), each.against) for each in measures_of(result.workability)]
        show_table("Workability (at most 2% each)", ("Tonnes dug that are", "Share", "Against"), rows)
        for line in in_words(result.workability):
            say(line)


def show_cut_offs(tables: dict[str, pd.DataFrame]) -> None:
    if (cut_offs := tables.get("cut_off")) is None:
        return
    grades = list(cut_offs.columns[4:8])
    rows = [
        (
            *(number(row[name]) for name in ("period", "ore_dug", "processed")),
            *(number(row[name], 3) for name in grades),
        )
        for row in cut_offs[cut_offs["ore_dug"] > 0].to_dict("records")
    ]
    kind = "least" if len(grades) == 1 else "mean"
    show_table(
        f"Cut-off ({kind} grade of the poorest class processed)", ("Period", "Ore dug", "Processed", *grades), rows
    )


def show_levels(summary: Summary) -> None:
    if not summary.levels:
        return
    rows = [
        (f"{level.priority:g}", number(level.deviation), number(level.least or 0), "yes" if level.proven else "no")
        for level in summary.levels
    ]
    show_table("Pre-emptive levels", ("Priority", "Deviation, $", "At least, $", "Proven least"), rows)
    say("The bound holds for schedules that do as well on these levels.")


def show_statistics(summary: Summary) -> None:
    rows = [
        (each.method, number(each.calls), number(each.seconds, 2), number(each.gain)) for each in summary.statistics
    ]
    if rows:
        show_table("The search, by method", ("Method", "Calls", "Seconds", "Gain, $"), rows)


def explain_no_schedule(summary: pb.Summary, ending: str) -> None:
    if summary.status == pb.STATUS_INFEASIBLE:
        warn("The case is infeasible: no schedule can meet it.")
    else:
        advice = " Try a longer --time-limit." if summary.reason == pb.REASON_TIME_LIMIT else ""
        warn(f"{ending} with no schedule found. One may still exist.{advice}")
    for line in summary.explanation:
        warn(f"  {line}")


def show_periods(tables: dict[str, pd.DataFrame], minelib: bool) -> None:
    if (goals := tables.get("goals")) is not None:
        show_goals_by_period(goals[goals["span"] == "period"])
        show_goals_to_date(goals[goals["span"] != "period"])
        if goals["missed"].any():
            say("* missed, on a side that has a penalty")
    elif minelib:  # its files give no tonnes, so each block counts as one
        periods = tables["periods"]
        show_table("Blocks dug", ("Period", "Blocks"), periods[["period", "rock"]].map(number).itertuples(index=False))
    else:
        periods = tables["periods"]
        dug = [name for name in MATERIALS if periods[name].any()]
        rows = [(number(row["period"]), *(number(row[name]) for name in dug)) for row in periods.to_dict("records")]
        show_table("Tonnes by period", ("Period", *(MATERIALS[name] for name in dug)), rows)
    if (limits := tables.get("limits")) is not None:
        show_limits(limits)


def show_goals_by_period(goals: pd.DataFrame) -> None:
    columns = {}
    for name, goal in goals.groupby("goal", sort=False):
        unit, cells = against_target(goal)
        columns[f"{name}, {unit}"] = pd.Series(cells, index=goal["period"].map(int))
    table = pd.DataFrame(columns).fillna("")
    for first in range(0, len(columns), GOALS_IN_A_TABLE):
        part = table.iloc[:, first : first + GOALS_IN_A_TABLE]
        show_table("Periods against goals (achieved / target)", ("Period", *part.columns), part.itertuples())


def show_goals_to_date(goals: pd.DataFrame) -> None:
    rows = []
    for name, goal in goals.groupby("goal", sort=False):
        unit, cells = against_target(goal)
        rows += [(f"{name}, {unit}", number(period), cell) for period, cell in zip(goal["period"], cells, strict=True)]
    if rows:
        show_table("Goals on the total to date", ("Goal", "By period", "Achieved / target"), rows)


def against_target(goal: pd.DataFrame) -> tuple[str, list[str]]:
    """One goal's unit, and a cell for each of its rows."""
    unit, largest = goal["unit"].iloc[0], goal[["achieved", "target"]].abs().to_numpy().max()
    scale, decimals = 1.0, 0 if largest >= 1000 else 2
    if largest >= 1e6:
        unit, scale, decimals = "Mt" if unit == "t" else f"million {unit}", 1e6, 1 if largest >= 2e7 else 2
    return unit, [
        f"{number(achieved / scale, decimals)} / {number(target / scale, decimals)}{'*' if missed else ' '}"
        for achieved, target, missed in zip(goal["achieved"], goal["target"], goal["missed"], strict=True)
    ]


def show_limits(limits: pd.DataFrame) -> None:
    rows = [
        (row["limit"], number(row["period"]), *(number(row[side], 1) for side in ("min", "used", "max")))
        for row in limits.to_dict("records")
    ]
    show_table("Periods against limits", ("Limit", "Period", "At least", "Used", "At most"), rows)
