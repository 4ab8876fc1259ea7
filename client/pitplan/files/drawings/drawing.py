"""What a drawing holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pitplan.files import limits
from pitplan.files.packing import Floats
from pitplan.files.tables.labels import loosely
from pitplan.problems import CaseError, Problem, counted, listed, quoted

FARTHEST = 1e9


@dataclass
class Layer:
    """A DXF layer, or all of a Surpac file's segments of one string number."""

    name: str
    is_hidden: bool = False
    # Each is rows of (x, y, z). A closed one ends where it starts, and a point is a line of one row.
    lines: list[Floats] = field(default_factory=list)
    # Each has the shape (triangles, 3 corners, 3 coordinates).
    meshes: list[Floats] = field(default_factory=list)
    # The kinds of object on it that have a shape which is not read.
    unread: list[str] = field(default_factory=list)


@dataclass
class Drawing:
    file: str
    # What the format calls a layer.
    noun: str = "layer"
    # "m" or "ft", if the file states one of them.
    length_unit: str | None = None
    layers: dict[str, Layer] = field(default_factory=dict)
    _corners: int = 0

    def layer(self, name: str) -> Layer:
        """Names that differ only in letter case are one layer, as in CAD."""
        return self.layers.setdefault(name.casefold(), Layer(name))

    def add_line(self, layer: str, corners: Floats) -> None:
        self._check(layer, corners)
        self.layer(layer).lines.append(corners)

    def add_mesh(self, layer: str, triangles: Floats) -> None:
        self._check(layer, triangles.reshape(-1, 3))
        self.layer(layer).meshes.append(triangles)

    def refuse(self, code: str, cause: str, remedy: str, row: int | None = None) -> CaseError:
        return CaseError([Problem(code, cause, remedy, self.file, row)])

    def past_limit(self, limit: str) -> CaseError:
        return self.refuse("past_limit", f"Is past the limit of {limit}", "Export only what is needed, or thin it")

    def named(self, layer: Layer) -> str:
        return f"{self.noun} {quoted(layer.name)}"

    def chosen(self, names: Sequence[str], warnings: list[Problem]) -> list[Layer]:
        """The layers of these names, in their order. With no names, all that are shown."""
        layers = [self._find(name) for name in dict.fromkeys(names)]
        if not names:
            layers = [layer for layer in self.layers.values() if not layer.is_hidden]
            if hidden := [layer.name for layer in self.layers.values() if layer.is_hidden]:
                cause = f"Layers that are off or frozen were not read: {listed(hidden)}"
                warnings.append(Problem("hidden_layer", cause, "To read one, name it with `layer`", self.file))
        for layer in layers:
            if layer.unread:
                kinds = listed(sorted(set(layer.unread)))
                cause = f"Not read, on {self.named(layer)}: {counted(len(layer.unread), 'object')} of type {kinds}"
                remedy = "If they matter, explode them into polylines or 3D faces"
                warnings.append(Problem("unread_object", cause, remedy, self.file))
        return layers

    def _find(self, name: str) -> Layer:
        alike = [layer for layer in self.layers.values() if loosely(layer.name) == loosely(name)]
        if name.casefold() in self.layers or len(alike) == 1:
            return self.layers.get(name.casefold()) or alike[0]
        remedy = f"Name one of: {listed(layer.name for layer in self.layers.values())}"
        raise self.refuse("missing_layer", f"Nothing is drawn on {self.noun} {quoted(name)}", remedy)

    def _check(self, layer: str, corners: Floats) -> None:
        self._corners += len(corners)
        if self._corners > limits.DRAWING_CORNERS:
            raise self.past_limit(f"{limits.DRAWING_CORNERS:,} corners")
        if not (is_near := np.abs(corners) <= FARTHEST).all():
            cause = f"{corners[~is_near][0]:g}, on {self.noun} {quoted(layer)}, is not a coordinate"
            raise self.refuse("bad_coordinate", cause, "Correct that corner, or take it out")


def is_closed(line: Floats) -> bool:
    """In plan, and to within the rounding of a file's coordinates."""
    return len(line) > 3 and bool(np.abs(line[0, :2] - line[-1, :2]).max() <= 2e-3)


def position(corner: Floats) -> str:
    return f"({corner[0]:.10g}, {corner[1]:.10g})"


def extent(x: Floats, y: Floats) -> str:
    return f"x {x.min():,.0f} to {x.max():,.0f} and y {y.min():,.0f} to {y.max():,.0f}"
