"""Bench plans (Fig. 4) and sections along the mining direction."""

import math

import numpy as np

from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.page import Block, Chart, Text
from pitplan.report.painting import Canvas, Slice
from pitplan.report.pit import Floats, Ints, Pit, pit_of

MOST_BENCHES = 60
PLAN_CELLS = 720_000  # over all benches: under 4 MB of the page
SECTIONS = 7
SECTION_CELLS = 20_000
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def sequence(result: ResultView) -> list[Block]:
    pit = pit_of(result)
    if pit is None:
        return [Text("The case gives no coordinates, so there are no bench plans.")] if result.has_schedule else []
    return [_bench_plans(result, pit), _sections(result, pit)]


def _bench_plans(result: ResultView, pit: Pit) -> Chart:
    plan, (levels, bench) = pit.places[:, :2], _benches(pit)
    shown = np.unique(np.linspace(0, len(levels) - 1, MOST_BENCHES).round().astype(int))[::-1]
    canvas = _canvas(result, plan, None if pit.size is None else pit.size[:2], PLAN_CELLS // len(shown))
    (west, east), (south, north) = canvas.ranges()
    height = int(np.clip(1050 * (north - south) / (east - west) + 70, 320, 820 if len(plan) > 1000 else 560))
    titles = ("Grid x", f"Grid y, at {pit.azimuth:g}° from north") if pit.azimuth else ("Easting", "Northing")
    views = {}
    for at in shown:
        part = Slice(plan[bench == at], pit.period[bench == at], pit.pushback[bench == at])
        views[f"{levels[at]:,.10g}"] = view = _view(canvas, part, titles, height)
        view["layout"]["yaxis"]["scaleanchor"] = "x"
        view["width"] = int(height * (east - west) / (north - south)) + 200  # keeps the key beside a narrow pit
    notes = ["Each cut has the colour of the period in which most of it is dug."]
    if pit.size is None:
        notes.append("The case gives only the cuts' centres, so each is a dot, and the outlines join the outermost.")
    if canvas.merged > 1 or (pit.size is None and np.bincount(bench).max() >= canvas.most_dots):
        notes.append("The model is too large to draw in full, so this is an even sample of it.")
    if len(shown) < len(levels):
        notes.append(f"{len(shown)} of {len(levels):,} benches are drawn.")
    first = len(shown) // 2
    return Chart("Bench plan", views=views, choice="Bench at elevation", first=first, note=" ".join(notes), wide=True)


def _benches(pit: Pit) -> tuple[Floats, Ints]:
    """The elevations, and each point's. Cut centres at too many heights to be benches are put in bands."""
    height = pit.places[:, 2].round(2)
    if pit.size is None and len(np.unique(height)) > MOST_BENCHES:
        band = np.ptp(height) / (MOST_BENCHES // 3)
        height = (height.min() + ((height - height.min()) / band).round() * band).round(2)
    return np.unique(height, return_inverse=True)


def _sections(result: ResultView, pit: Pit) -> Chart:
    heading = pit.heading()
    along, across = pit.places[:, :2] @ heading, pit.places[:, :2] @ [heading[1], -heading[0]]
    points = np.column_stack([along - along.min(), pit.places[:, 2]])
    if pit.size is None:
        block, width = None, np.ptp(across) / SECTIONS
    else:
        block, width = np.array([np.abs(heading) @ pit.size[:2], pit.size[2]]), np.abs(heading[::-1]) @ pit.size[:2]
    canvas = _canvas(result, points, block, SECTION_CELLS)
    titles = (f"Distance {_bearing(heading, pit.azimuth)}", "Elevation")
    views = {}
    for offset in np.unique(np.quantile(across, (np.arange(SECTIONS) + 0.5) / SECTIONS, method="nearest")):
        near = np.abs(across - offset) <= width / 2
        part = Slice(points[near], pit.period[near], pit.pushback[near])
        views[_position(pit, heading, offset, across.min())] = _view(canvas, part, titles, 340)
    note = "Height and distance are not to the same scale."
    if pit.size is None:
        note += f" Each section shows the cuts in a strip {width:,.0f} m wide."
    if pit.direction is None:
        note += " The case sets no direction, so this follows the axis along which the schedule moves most."
    title = "Section along the mining direction"
    return Chart(title, views=views, choice="Section", first=len(views) // 2, note=note, wide=True)


def _canvas(result: ResultView, points: Floats, block: Floats | None, budget: int) -> Canvas:
    message = result.message
    return Canvas(points.min(axis=0), points.max(axis=0), block, budget, message.periods, message.pushbacks)


def _view(canvas: Canvas, part: Slice, titles: tuple[str, str], height: int) -> charts.Figure:
    look = {"showgrid": False, "zeroline": False, "constrain": "domain", "tickformat": ",.10~r", "ticks": "outside"}
    xaxis, yaxis = (look | {"range": span} for span in canvas.ranges())
    return charts.figure(
        canvas.paint(part),
        *titles,
        height,
        xaxis=xaxis,
        yaxis=yaxis,
        coloraxis=canvas.colour_axis,
        annotations=canvas.period_labels(part) + canvas.pushback_labels(part),
        showlegend=False,
    )


def _bearing(heading: Floats, grid_azimuth: float) -> str:
    degrees = round(math.degrees(math.atan2(*heading)) + grid_azimuth, 1) % 360
    return f"towards the {_COMPASS[int(degrees // 45)]}" if degrees % 45 == 0 else f"towards {degrees:g}°"


def _position(pit: Pit, heading: Floats, offset: float, edge: float) -> str:
    if pit.azimuth or heading.all():
        return f"{offset - edge:,.1f} from the pit's left edge"
    return f"at easting {offset * heading[1]:,.10g}" if heading[1] else f"at northing {-offset * heading[0]:,.10g}"
