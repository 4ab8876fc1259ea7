"""Outlines in plan, of pushbacks and of ground that is off limits, from a drawing or a table of corners."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pitplan.files import keys
from pitplan.files.deposit.columns import open_columns
from pitplan.files.deposit.positions import coordinates
from pitplan.files.deposit.roles import OUTLINE_ROLES, spellings
from pitplan.files.drawings.drawing import Drawing, Layer, is_closed, position
from pitplan.files.drawings.opening import open_drawing
from pitplan.files.kinds import DrawingFile
from pitplan.files.packing import Floats
from pitplan.problems import CaseError, Log, Problem, counted, listed, quoted

_NAME_THE_LAYERS = "name the layers to read, as in { file = ..., layer = [...] }"


def drawing_of(source: DrawingFile, length_unit: str | None, log: Log) -> Drawing | None:
    """None if it is a table. Programs often state a wrong unit in a DXF file, so that is doubted and not obeyed."""
    drawing = open_drawing(source.file) if isinstance(source.file, Path) else None
    if drawing is None and source.layers:
        remedy = "Take out `layer`, or name a DXF or Surpac file"
        raise CaseError([Problem("missing_layer", "Is a table, which has no layers", remedy, source.name)])
    if drawing and length_unit and drawing.length_unit not in (None, length_unit):
        cause = f"Says that it is in {drawing.length_unit}, but was read in {length_unit}, as the block model is"
        remedy = "If it is not, export it in the block model's coordinates"
        log.warnings.append(Problem("doubtful_unit", cause, remedy, drawing.file))
    return drawing


def pushback_outlines(source: DrawingFile, length_unit: str | None, log: Log) -> dict[str, list[Floats]]:
    """Each pushback's outlines, as rows of (x, y). A drawing has a pushback on each layer."""
    if (drawing := drawing_of(source, length_unit, log)) is None:
        return _from_table(source, "pushbacks", log)
    outlines = {}
    for layer, lines in _lines_by_layer(drawing, source, log):
        _require_closed(drawing, layer, lines)
        outlines[layer.name] = lines
        if len(lines) > 1:
            cause = f"The {len(lines):,} outlines on {drawing.named(layer)} were read as one pushback"
            remedy = f"If they are not, give each pushback its own {drawing.noun}"
            log.warnings.append(Problem("joined_outlines", cause, remedy, drawing.file))
    return outlines if source.layers else {name: outlines[name] for name in sorted(outlines, key=natural_order)}


def off_limits_outlines(source: DrawingFile, must_close: bool, length_unit: str, log: Log) -> list[Floats]:
    """An open line, such as a river, is made an outline with no area by going along it and back."""
    if (drawing := drawing_of(source, length_unit, log)) is None:
        return [line for lines in _from_table(source, "off_limits", log).values() for line in lines]
    outlines = []
    layers = _lines_by_layer(drawing, source, log)
    if len(layers) > 1 and not source.layers:
        cause = f"Several {drawing.noun}s were read as one area: {listed(layer.name for layer, _ in layers)}"
        log.warnings.append(Problem("joined_outlines", cause, f"If they are not, {_NAME_THE_LAYERS}", drawing.file))
    for layer, lines in layers:
        if must_close:
            _require_closed(drawing, layer, lines)
        if unclosed := [line for line in lines if not is_closed(line)]:
            cause = f"Only the ground along an open line is barred. There are {_described(drawing, layer, unclosed)}"
            log.warnings.append(Problem("open_outline", cause, "Close a line to bar what is inside it", drawing.file))
        outlines += [line[:-1] if is_closed(line) else np.concatenate([line, line[-2:0:-1]]) for line in lines]
    return outlines


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", name)]


def _lines_by_layer(drawing: Drawing, source: DrawingFile, log: Log) -> list[tuple[Layer, list[Floats]]]:
    layers = [(layer, list(_joined(layer.lines))) for layer in drawing.chosen(source.layers, log.warnings)]
    empty = [layer for layer, lines in layers if not lines]
    if len(empty) == len(layers) or (empty and source.layers):
        cause = f"There are no lines on {drawing.named(empty[0])}" if source.layers else "The drawing shows no lines"
        raise drawing.refuse("bad_outline", cause, "Draw each outline as a closed polyline")
    return [(layer, lines) for layer, lines in layers if lines]


def _joined(lines: Sequence[Floats]) -> Iterator[Floats]:
    """The lines in plan, with open ones joined where just two ends meet, as those of an exploded polyline do."""
    yield from (line[:, :2] for line in lines if is_closed(line))
    loose = {at: line[:, :2] for at, line in enumerate(lines) if not is_closed(line) and np.ptp(line[:, :2], 0).any()}
    meeting = defaultdict(list)
    for at, line in loose.items():
        meeting[_spot(line[0])].append(at)
        meeting[_spot(line[-1])].append(at)
    while loose:
        chain = [loose.popitem()[1]]
        for _ in ("one end", "the other"):
            while len(met := meeting[_spot(chain[-1][-1])]) == 2 and (free := [at for at in met if at in loose]):
                line = loose.pop(free[0])
                chain.append((line if _spot(line[0]) == _spot(chain[-1][-1]) else line[::-1])[1:])
            chain = [np.concatenate(chain)[::-1]]
        yield chain[0]


def _spot(corner: Floats) -> tuple[float, ...]:
    return tuple(corner.round(3).tolist())


def _require_closed(drawing: Drawing, layer: Layer, lines: Sequence[Floats]) -> None:
    if unclosed := [line for line in lines if not is_closed(line)]:
        cause = f"An outline must be closed. There are {_described(drawing, layer, unclosed)}"
        raise drawing.refuse("open_outline", cause, f"Close them, or {_NAME_THE_LAYERS}")


def _described(drawing: Drawing, layer: Layer, unclosed: Sequence[Floats]) -> str:
    ends = f"{position(unclosed[0][0])} and {position(unclosed[0][-1])}"
    return f"{counted(2 * len(unclosed), 'loose end')} on {drawing.named(layer)}, such as {ends}"


def _from_table(source: DrawingFile, key: str, log: Log) -> dict[str, list[Floats]]:
    """Ground that is off limits needs no column of names if it has one outline."""
    columns = open_columns(source.file, key, spellings(OUTLINE_ROLES), keys.Deposit(), log)
    needed = tuple(OUTLINE_ROLES) if key == "pushbacks" else ("x", "y")
    if absent := [role for role in needed if role not in columns]:
        raise CaseError(columns.missing(role, "", f"Give each corner a row of {listed(needed)}") for role in absent)
    corners = np.column_stack([coordinates(columns, "x"), coordinates(columns, "y")])
    names, codes = ["1"], np.zeros(len(corners), dtype=np.int64)
    if "pushback" in columns:
        labels = columns.labels("pushback")
        names, codes = labels.names, labels.codes
    outlines = {}
    for code, name in enumerate(names):
        entries = np.flatnonzero(codes == code)
        if not name or len(entries) < 3 or np.ptp(entries) >= len(entries) or np.isnan(corners[entries]).any():
            remedy = "Give it three or more rows together, each with its name, x and y"
            cause = f"The outline {quoted(name)} is not whole"
            raise CaseError([columns.table.problem("bad_outline", cause, remedy, None, int(entries[0]))])
        outlines[name] = [corners[entries]]
    return outlines
