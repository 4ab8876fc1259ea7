"""Shows a job's events as they come: one moving line on a terminal, a line a second at most in a log."""

import math
import sys

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from pitplan.answers import Event
from pitplan.cli.terminal import number, percent, warn
from pitplan.job import Job

SECONDS_BETWEEN_LINES = 1.0
SECONDS_OF_SILENCE = 10.0
WIDE_GAP = 0.05  # a wider one may only mean that penalties cancel the NPV, so it is shown in dollars too


def follow(job: Job, after: int = 0) -> None:
    if sys.stderr.isatty():
        follow_on_terminal(job, after)
    else:
        follow_in_log(job, after)


def follow_on_terminal(job: Job, after: int) -> None:
    time_limit = job.status().message.options.time_limit
    figures = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True))
    with Progress(figures, BarColumn(20), console=Console(stderr=True), redirect_stdout=False) as line:
        task = line.add_task("Waiting for a worker", total=time_limit)
        for event in job.events(after=after):
            announce(event)
            line.update(task, description=standing(event), completed=event.seconds)


def follow_in_log(job: Job, after: int) -> None:
    shown: tuple[float | None, float | None] = (None, None)
    shown_at = -math.inf
    for event in job.events(after=after):
        announce(event)
        figures, waited = (event.objective, event.bound), event.seconds - shown_at
        urgent = event.kind == "finished" or (shown[0] is None and event.objective is not None)
        news = figures != shown and (urgent or waited >= SECONDS_BETWEEN_LINES)
        if news or (event.kind == "heartbeat" and waited >= SECONDS_OF_SILENCE):
            warn(standing(event))
            shown, shown_at = figures, event.seconds


def announce(event: Event) -> None:
    if event.kind == "solver_chosen":
        warn(f"{clock(event)}  Solver: {event.solver}. {event.text}")
    elif event.text and event.kind != "finished":
        warn(f"{clock(event)}  {event.text}")


def standing(event: Event) -> str:
    gap = percent(event.gap)
    if event.objective is not None and event.bound is not None and (event.gap is None or event.gap > WIDE_GAP):
        gap += f" (${number(event.bound - event.objective)})"
    return f"{clock(event)}  objective {number(event.objective)}  bound {number(event.bound)}  gap {gap}"


def clock(event: Event) -> str:
    return f"{event.seconds:6.1f} s"
