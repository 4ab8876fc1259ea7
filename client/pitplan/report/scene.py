"""The mine in three dimensions, period by period. scene.js draws what is worked out here."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pitplan.frames.messages import floats
from pitplan.frames.view import ResultView
from pitplan.geometry.excavation import Excavation, Floats, dug_by_period
from pitplan.report import charts
from pitplan.report.page import Block, Scene
from pitplan.report.painting import period_colours
from pitplan.report.pit import pit_of
from pitplan.report.wording import scale

MOST_FRAMES = 60
MOST_STACKS = 20_000  # so that it turns smoothly
MOST_HEIGHTS = 330_000  # over all frames: under 3.5 MB of the page
MOST_DOTS = 20_000
MOST_PLACES = 60
RIM = 2
HEIGHT_STEPS = 100  # to a bench
_LOOKS = {
    "plant": ("square", charts.PALETTE[0]),
    "dyke": ("circle", "#8a5a2b"),
    "dump": ("diamond", charts.PALETTE[7]),
    "stockpile": ("circle", charts.PALETTE[1]),
}


def scene(result: ResultView) -> list[Block]:
    message = result.message
    has_blocks = message.HasField("blocks")
    if not result.has_schedule or not (has_blocks or (message.cuts.x and message.cuts.y and message.cuts.z)):
        return []
    periods = np.unique(np.linspace(0, message.periods, MOST_FRAMES + 1).round().astype(int)).tolist()
    pit, corners, notes = _stacks(result, periods) if has_blocks else _dots(result)
    places = _places(result, periods)
    corners = np.vstack([corners, *(place["at"] for place in places)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    if len(periods) <= message.periods:
        notes.append(f"{len(periods) - 1} of {message.periods:,} periods are drawn.")
    if len(result.tables.get("locations", ())) > MOST_PLACES:
        notes.append(f"The first {MOST_PLACES} destinations are marked.")
    if any(place["shares"] for place in places):
        notes.append("Each dyke is a gauge, not to scale.")
    content = {"periods": periods, "low": low, "high": high, "places": places, **pit}
    content["colours"] = period_colours(message.periods)
    note = " ".join(["Drag to turn it.", *notes])
    return [Scene("The mine in 3D", content, len(periods) - 1, _stretch(high - low), note)]


def _stretch(span: Floats) -> int:
    """Enough to make the benches of a flat pit show: a depth of about a tenth of its length."""
    return int(np.clip(round(0.1 * span[:2].max() / max(span[2], 1e-9)), 1, Scene.MOST_STRETCH))


def _stacks(result: ResultView, periods: list[int]) -> tuple[dict[str, Any], Floats, list[str]]:
    """The ground, and then for each frame the stacks that it lowers. Their numbers are given as differences."""
    pit = Excavation.of(result.message.blocks, RIM)
    notes = ["Ground has the colour of the period in which it was last dug."]
    budget = min(MOST_STACKS, MOST_HEIGHTS // len(periods))
    across, along, _ = pit.cells.shape
    if across * along > budget:
        step = math.ceil(math.sqrt(across * along / budget))
        while (across // step + 3) * (along // step + 3) > budget:
            step += 1 + step // 8
        pit = pit.sampled(step)
        notes.append(f"The model is too large to draw in full, so one stack of blocks stands for {step} x {step}.")
    ground = before = _whole(pit.ground)
    frames = []
    for period, dug in enumerate(dug_by_period(result), start=1):
        if period in periods:
            heights = _whole(pit.surface(dug))
            lowered = np.flatnonzero(heights != before)
            frames.append({"skips": np.diff(lowered, prepend=0), "heights": heights[lowered]})
            before = heights
    corner, *ends = pit.cells.coordinates(np.vstack([np.zeros(3), np.diag([1, 1, 1 / HEIGHT_STEPS])]))
    stacks = {"shape": pit.cells.shape[:2], "corner": corner, "axes": ends - corner, "ground": ground, "frames": frames}
    box = np.indices((2, 2, 2)).reshape(3, -1).T * np.array(pit.cells.shape, dtype=float)
    return {"stacks": stacks}, pit.cells.coordinates(box), notes


def _whole(heights: Floats) -> Any:
    return np.nan_to_num(heights * HEIGHT_STEPS, nan=-1).round().astype(np.int64).ravel()


def _dots(result: ResultView) -> tuple[dict[str, Any], Floats, list[str]]:
    pit, cuts = pit_of(result), result.message.cuts
    assert pit is not None
    step = math.ceil(len(cuts.id) / MOST_DOTS)
    dots = {axis: floats(getattr(cuts, axis))[::step].round(2) for axis in "xyz"} | {"period": pit.period[::step]}
    notes = ["The case gives only the cuts' centres, so each is a dot, which takes its period's colour once it is dug."]
    if step > 1:
        notes.append(f"One cut in {step} is drawn.")
    return {"dots": dots}, pit.places, notes


def _places(result: ResultView, periods: list[int]) -> list[dict[str, Any]]:
    """Each destination that has a location, with its label in each frame, and the share built if it is a dyke."""
    rows = result.tables.get("locations", pd.DataFrame(columns=["name", "kind", "x", "y", "z"]))
    places = []
    for row in rows.dropna(subset=["x", "y", "z"]).head(MOST_PLACES).to_dict("records"):
        name, kind = str(row["name"]), str(row["kind"])
        symbol, colour = _LOOKS.get(kind, _LOOKS["dump"])
        texts, shares = _dyke_progress(result, name, periods) if kind == "dyke" else _received(result, name, periods)
        labels = [f"{charts.label(name)}{text}" for text in texts]
        at = [row[axis] for axis in "xyz"]
        places.append({"at": at, "symbol": symbol, "colour": colour, "labels": labels, "shares": shares})
    return places


def _dyke_progress(result: ResultView, name: str, periods: list[int]) -> tuple[list[str], list[float]]:
    """Against its design, or against all that it ever takes if it has none."""
    stages = result.tables.get("dyke_stages", pd.DataFrame(columns=["dyke", "volume"]))
    design = stages[stages.dyke == name].volume.sum()
    if design > 0:
        built = _to_date(result, name, "volume", periods) - _to_date(result, name, "surplus", periods)
        shares = (built / design).clip(0, 1).round(3)
        return [f": {math.floor(100 * share + 1e-6)}% built" for share in shares], shares.tolist()
    tonnes = _to_date(result, name, "tonnes", periods)
    return _received(result, name, periods)[0], (tonnes / max(tonnes[-1], 1e-9)).round(3).tolist()


def _received(result: ResultView, name: str, periods: list[int]) -> tuple[list[str], list[float]]:
    tonnes = _to_date(result, name, "tonnes", periods)
    size, unit = scale(pd.Series(tonnes), "t")
    return [f": {amount / size:,.1f} {unit} in" if tonnes.any() else "" for amount in tonnes], []


def _to_date(result: ResultView, name: str, column: str, periods: list[int]) -> Floats:
    rows = result.tables.get("destinations", pd.DataFrame(columns=["destination", "period", column]))
    rows = rows[rows.destination == name]
    amounts = np.nan_to_num(rows[column].to_numpy(np.float64))
    return np.bincount(rows.period.to_numpy(np.int64), amounts, minlength=periods[-1] + 1).cumsum()[periods]
