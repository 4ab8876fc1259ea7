"""Plotly figures as plain dictionaries, which take milliseconds where plotly.graph_objects takes seconds."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and then greys.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#5d6975", "#b5bdc5")
INK, ALERT = "#1d2733", "#c4281c"
REVENUE, RECLAIMED = "#7cc5ab", "#cc79a7"
MATERIAL_COLOURS = {"rock": "#7d8995", "ore": "#0072b2", "oi": "#e69f00", "tcs": "#009e73", "waste": "#b5bdc5"}
MATERIAL_NAMES = {"rock": "Rock", "ore": "Ore", "oi": "OI", "tcs": "TCS", "waste": "Waste"}
LONGEST_LABEL = 40


def label(text: object) -> str:
    """A user's text, fit to go inside a figure, where Plotly would read tags and %{templates} in it."""
    whole = str(text)
    short = whole if len(whole) <= LONGEST_LABEL else f"{whole[: LONGEST_LABEL - 1]}…"
    return escape(short, quote=False).replace("%{", "&#37;{")


def bars(name: str, x: Any, y: Any, colour: Any = None, **more: Any) -> Trace:
    return {"type": "bar", "name": label(name), "x": x, "y": y, "marker": {"color": colour}} | more


def line(name: str, x: Any, y: Any, colour: str | None = None, **more: Any) -> Trace:
    style = {"mode": "lines+markers", "line": {"color": colour}, "marker": {"size": 6, "color": colour}}
    return {"type": "scatter", "name": label(name), "x": x, "y": y} | style | more


def level(name: str, periods: Any, y: Any, colour: str = INK) -> Trace:
    """A target or a limit: a dashed step across the whole width of each period."""
    edges = np.add.outer(np.asarray(periods, float), [-0.5, 0.5]).ravel()
    style = {"color": colour, "dash": "dash", "width": 2}
    return line(name, edges, np.repeat(np.asarray(y, float), 2), mode="lines", line=style, hoverinfo="skip")


def figure(traces: Iterable[Trace], x_title: str, y_title: str, height: int = 320, **layout: Any) -> Figure:
    """`layout` holds Plotly's own keys. Its xaxis and yaxis add to the usual ones."""
    axis = {"automargin": True, "gridcolor": "#e9edf1", "zerolinecolor": "#b5bdc5", "ticklabelstandoff": 3}
    axis |= {"separatethousands": True, "exponentformat": "none"}
    usual = {
        "font": {"family": 'system-ui, "Segoe UI", Arial, sans-serif', "size": 12, "color": INK},
        "colorway": PALETTE,
        "margin": {"l": 56, "r": 12, "t": 30, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "barmode": "relative",
        "hoverlabel": {"namelength": -1},
        "xaxis": axis | {"title": {"text": x_title, "standoff": 6}} | layout.pop("xaxis", {}),
        "yaxis": axis | {"title": {"text": y_title, "standoff": 10}, "hoverformat": ",.5~r"} | layout.pop("yaxis", {}),
    }
    return {"data": list(traces), "layout": usual | layout, "height": height}


def by_period(traces: Iterable[Trace], periods: int, y_title: str, height: int = 320, **layout: Any) -> Figure:
    step = next((step for step in (1, 2, 5, 10, 20, 50) if periods <= 20 * step), 100)
    axis = {"range": [0.5, periods + 0.5], "dtick": step, "tickangle": 0, "showgrid": False}
    return figure(traces, "Period", y_title, height, xaxis=axis, **{"hovermode": "x unified"} | layout)


def plain(value: Any) -> Any:
    """A figure in JSON's own types. What is not a finite number becomes a gap."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, pd.Series | pd.Index):
        value = value.to_numpy(float, na_value=np.nan) if pd.api.types.is_numeric_dtype(value) else value.tolist()
    if isinstance(value, np.ndarray):
        return (np.ma.masked_invalid(value) if value.dtype.kind == "f" else value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
