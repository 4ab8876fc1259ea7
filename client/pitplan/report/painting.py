"""A slice of the pit in the colours of its periods, with its pushbacks outlined."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from plotly.colors import sample_colorscale

from pitplan.report import charts
from pitplan.report.pit import Floats, Ints

NOT_DUG = "#d9dde1"
MOST_LABELS = 30
_ROUND_THE_COMPASS = np.exp(2j * np.pi * np.arange(48) / 48)


def period_colours(periods: int) -> dict[str, Any]:
    """A Plotly colour axis, on which 0 is not dug."""
    shades = min(periods, 50)
    hues = sample_colorscale("Turbo", np.linspace(0.08, 0.92, shades).tolist(), colortype="tuple")
    # Every other period is paler, so that the line between two shows.
    tints = 255 - 255 * (1 - np.array(hues)) * np.resize([1.0, 0.62], shades)[:, None]
    colours = [NOT_DUG, *(f"rgb({red:.0f},{green:.0f},{blue:.0f})" for red, green, blue in tints)]
    edges = [0.0, *np.linspace(1 / (periods + 1), 1, shades + 1).tolist()]
    ticks = list(range(0, periods + 1, -(-periods // 10)))
    bar = {"title": {"text": "Period"}, "thickness": 14, "tickvals": ticks, "ticktext": ["not dug", *ticks[1:]]}
    steps = [[edges[at + side], colour] for at, colour in enumerate(colours) for side in (0, 1)]
    return {"cmin": -0.5, "cmax": periods + 0.5, "colorscale": steps, "colorbar": bar}


@dataclass(frozen=True, eq=False)
class Slice:
    points: Floats  # rows of (across the page, up the page)
    period: Ints
    pushback: Ints


@dataclass(frozen=True, eq=False)
class Canvas:
    """What the slices of one chart share, so that nothing moves when another is chosen."""

    low: Floats
    high: Floats
    block: Floats | None  # None draws dots
    budget: int  # cells for each slice
    periods: int
    pushback_names: Sequence[str]

    @cached_property
    def merged(self) -> int:
        """How many blocks go to a side of one cell of the picture."""
        if self.block is None:
            return 1
        counts = (self.high - self.low) / self.block + 1
        return int(np.ceil(max(np.sqrt(counts.prod() / self.budget), counts.max() / self.budget)))

    @property
    def most_dots(self) -> int:
        return min(self.budget // 8, 10_000)

    def ranges(self) -> list[list[float]]:
        span = self.high - self.low
        margin = np.maximum(0.08 * span, 1) if self.block is None else 0.01 * span + self.block * self.merged
        return [[float(low), float(high)] for low, high in zip(self.low - margin, self.high + margin, strict=True)]

    @cached_property
    def colour_axis(self) -> dict[str, Any]:
        return period_colours(self.periods)

    def paint(self, part: Slice) -> list[charts.Trace]:
        return self._dots(part) if self.block is None else self._cells(part, self.block)

    def period_labels(self, part: Slice) -> list[dict[str, Any]]:
        """Each period of any size carries its number, so that no one need match colours to the key."""
        periods, counts = np.unique(part.period[part.period > 0], return_counts=True)
        chosen = periods[counts > 0.012 * len(part.period)][:MOST_LABELS]
        return [_tag(str(period), _heart(part.points[part.period == period])) for period in chosen]

    def pushback_labels(self, part: Slice) -> list[dict[str, Any]]:
        """Each in the top left corner of its pushback."""
        labels = []
        for pushback in np.unique(part.pushback)[:MOST_LABELS] if len(self.pushback_names) > 1 else ():
            points = part.points[part.pushback == pushback]
            across, up = ((points - self.low) / np.maximum(self.high - self.low, 1e-9)).T
            text = charts.label(f"Pushback {self.pushback_names[pushback]}")
            look = {"xanchor": "left", "yanchor": "top", "bgcolor": charts.INK, "font": {"color": "white", "size": 11}}
            to_corner = 0 if self.block is None else self.block * [-0.5, 0.5]
            labels.append(_tag(text, points[(up - across).argmax()] + to_corner) | look)
        return labels

    def _cells(self, part: Slice, block: Floats) -> list[charts.Trace]:
        cell, corner = block * self.merged, self.low - block / 2
        columns, rows = ((self.high - corner) // cell).astype(int) + 1
        column, row = ((part.points - corner) // cell).astype(int).T
        period, pushback = np.full((rows, columns), None), np.full((rows, columns), -1)
        period[row, column], pushback[row, column] = part.period, part.pushback
        (x0, y0), (dx, dy) = corner + cell / 2, cell
        picture = {"type": "heatmap", "z": period, "x0": x0, "dx": dx, "y0": y0, "dy": dy, "coloraxis": "coloraxis"}
        picture |= {"hoverongaps": False, "hovertemplate": "Period %{z}<br>%{x:,.0f}, %{y:,.0f}<extra></extra>"}
        edges = np.concatenate([_edges(pushback), _edges(pushback.T)[:, ::-1]])
        # Pushbacks so scattered that their outlines would outweigh the picture could not be read anyway.
        return [picture, _outline(corner + edges * cell)] if len(edges) < self.budget / 4 else [picture]

    def _dots(self, part: Slice) -> list[charts.Trace]:
        drawn = slice(None, None, len(part.period) // self.most_dots + 1)
        (x, y), period = part.points[drawn].round(2).T, part.period[drawn]
        marker = {"color": period, "coloraxis": "coloraxis", "size": np.clip(400 / np.sqrt(len(x)), 3, 30)}
        hover = "Period %{marker.color}<br>%{x:,.0f}, %{y:,.0f}<extra></extra>"
        hulls = [_hull(part.points[part.pushback == pushback]) for pushback in np.unique(part.pushback)[:MOST_LABELS]]
        dots = charts.line("Cuts", x, y, mode="markers", marker=marker, hovertemplate=hover)
        return [_outline(np.concatenate(hulls)), dots]


def _edges(pushback: Ints) -> Floats:
    """The level lines between unlike cells, as rows of (column, row): a start, an end and a gap for each."""
    differs = np.diff(np.pad(pushback, ((1, 1), (0, 0)), constant_values=-1), axis=0) != 0
    row, column = np.nonzero(np.diff(np.pad(differs, ((0, 0), (1, 1))), axis=1))
    ends = np.column_stack([column, row]).astype(float).reshape(-1, 2, 2)
    return np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)


def _hull(points: Floats) -> Floats:
    """A loop through the outermost points, and a gap."""
    outermost = (points @ np.array([_ROUND_THE_COMPASS.real, _ROUND_THE_COMPASS.imag])).argmax(axis=0)
    loop = list(dict.fromkeys(outermost.tolist()))
    return np.vstack([points[[*loop, loop[0]]], [np.nan, np.nan]])


def _outline(points: Floats) -> charts.Trace:
    x, y = points.round(2).T
    return charts.line("Pushbacks", x, y, mode="lines", line={"color": charts.INK, "width": 1.5}, hoverinfo="skip")


def _heart(points: Floats) -> Floats:
    """The point with the most others near it, which is well inside their largest patch."""
    sample = points[np.random.default_rng(0).permutation(len(points))[:200]]
    across, up = (np.subtract.outer(axis, axis) / max(np.ptp(axis), 1e-9) for axis in sample.T)
    return np.asarray(sample[np.exp(-30 * (across**2 + up**2)).sum(axis=1).argmax()])


def _tag(text: str, point: Floats) -> dict[str, Any]:
    return {"text": text, "x": point[0], "y": point[1], "showarrow": False, "bgcolor": "rgba(255,255,255,0.85)"}
