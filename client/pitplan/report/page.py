"""One HTML file of text, tables and Plotly charts. All text given to it is escaped."""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib import resources
from typing import Any, ClassVar

import pandas as pd

from pitplan.report import wording
from pitplan.report.charts import Figure, plain

MOST_ROWS = 200


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # "lead", "note" or "alert"

    def html(self) -> str:
        return f'<p class="{escape(self.style)}">{escape(self.text)}</p>'


@dataclass(frozen=True)
class Tile:
    """A headline figure. Its exact value is kept under its key in summary.json."""

    label: str
    text: str
    key: str
    value: float | None

    def html(self) -> str:
        exact = json.dumps(self.value)
        figure = f'<data id="{escape(self.key)}" value="{exact}" title="{exact}">{escape(self.text)}</data>'
        return f"<div><dt>{escape(self.label)}</dt><dd>{figure}</dd></div>"


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]

    def html(self) -> str:
        return f'<dl class="tiles">{"".join(tile.html() for tile in self.tiles)}</dl>'


@dataclass(frozen=True, eq=False)
class Table:
    rows: pd.DataFrame
    title: str = ""
    note: str = ""

    def html(self) -> str:
        shown = self.rows.head(MOST_ROWS)
        kinds = ["number" if wording.is_numeric(column) else "text" for _, column in shown.items()]
        head = _row("th", kinds, map(str, shown))
        texts = zip(*(wording.column_texts(column) for _, column in shown.items()), strict=True)
        body = "".join(_row("td", kinds, row) for row in texts)
        more = f" The first {len(shown)} of {len(self.rows):,} rows are shown." if len(shown) < len(self.rows) else ""
        table = f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
        return _captioned("wide", self.title, table, self.note + more)


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure, or several behind a selector that is labelled `choice`."""

    title: str
    figure: Figure | None = None
    note: str = ""
    views: Mapping[str, Figure] | None = None
    choice: str = ""
    first: int = 0
    wide: bool = False

    def html(self) -> str:
        figures = list(self.views.values()) if self.views else [self.figure]
        options = "".join(
            f"<option{' selected' * (at == self.first)}>{escape(name)}</option>"
            for at, name in enumerate(self.views or ())
        )
        selector = f"<label>{escape(self.choice)} <select>{options}</select></label>" if options else ""
        drawing = f'{selector}<div class="chart"></div><script type="application/json">{_json(figures)}</script>'
        return _captioned("wide" if self.wide else "", self.title, drawing, self.note)


@dataclass(frozen=True, eq=False)
class Scene:
    """The 3D view, which starts at its last frame. `content` is for scene.js."""

    MOST_STRETCH: ClassVar[int] = 30

    title: str
    content: Mapping[str, Any]
    last_frame: int
    stretch: int
    note: str = ""

    def html(self) -> str:
        period = _slider("Period", 0, self.last_frame, self.last_frame)
        stretch = _slider("Height stretch", 1, self.MOST_STRETCH, self.stretch)
        controls = f'<div class="controls"><button type="button">Play</button>{period}{stretch}</div>'
        drawing = f'{controls}<div class="scene"></div><script type="application/json">{_json(self.content)}</script>'
        return _captioned("wide", self.title, drawing, self.note)


Block = Text | Tiles | Table | Chart | Scene


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def render(title: str, sections: Iterable[Section]) -> str:
    """The page. A section with nothing in it is left out."""
    shown = [section for section in sections if section.blocks]
    kinds = {type(block) for section in shown for block in section.blocks}
    scripts = [_asset(__package__, name) for kind, name in ((Chart, "page.js"), (Scene, "scene.js")) if kind in kinds]
    if scripts:
        scripts.insert(0, _asset("plotly", "package_data/plotly.min.js"))
    links = "".join(f'<a href="#section-{at}">{escape(section.title)}</a>' for at, section in enumerate(shown))
    body = "\n".join(
        f'<section id="section-{at}"><h2>{escape(section.title)}</h2>'
        f"{''.join(block.html() for block in section.blocks)}</section>"
        for at, section in enumerate(shown)
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_policy(scripts)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{_asset(__package__, "page.css")}</style>
</head>
<body>
<header><h1>{escape(title)}</h1></header>
<nav>{links}</nav>
<main>
{body}
</main>
{"".join(f"<script>{script}</script>" for script in scripts)}
</body>
</html>
"""


def _captioned(style: str, title: str, content: str, note: str) -> str:
    caption = f"<figcaption>{escape(title)}</figcaption>" if title else ""
    return f'<figure class="{style}">{caption}{content}{Text(note, "note").html() if note else ""}</figure>'


def _slider(label: str, least: int, most: int, value: int) -> str:
    slider = f'<input type="range" aria-label="{label}" min="{least}" max="{most}" value="{value}" autocomplete="off">'
    return f"<label>{label} {slider}<output></output></label>"


def _row(tag: str, kinds: Sequence[str], texts: Iterable[str]) -> str:
    cells = (f'<{tag} class="{kind}">{escape(text)}</{tag}>' for kind, text in zip(kinds, texts, strict=True))
    return f"<tr>{''.join(cells)}</tr>"


def _json(figures: Any) -> str:
    """With no "<" in it, no text can end its script element."""
    return json.dumps(plain(figures), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _policy(scripts: Sequence[str]) -> str:
    """The browser runs our own scripts alone, and lets nothing leave the page."""
    hashes = [f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" for script in scripts]
    allowed = " ".join(hashes) or "'none'"
    return f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
