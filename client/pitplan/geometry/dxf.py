"""The pit by period and by pushback, as DXF. It needs the geometry extra."""

import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ezdxf import units, zoom
from ezdxf.document import Drawing as Document
from ezdxf.filemanagement import new

from pitplan.frames.messages import integers
from pitplan.frames.view import ResultView
from pitplan.geometry.excavation import Excavation, Floats, dug_by_period, highest_around
from pitplan.geometry.shapes import outlines, stepped_mesh

_UNITS = {0.0: units.M, 1.0: units.M, 0.3048: units.FT}  # by the metres in one
_DECIMALS = 4
_COLOURS = (5, 150, 4, 110, 3, 70, 2, 30, 1, 6)  # of AutoCAD's index, from blue to red
_LONGEST_NAME = 60
_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"
# A triangle is a face whose fourth corner repeats its third.
_FACE = "0\n3DFACE\n5\n{handle:X}\n330\n{owner}\n100\nAcDbEntity\n8\n{layer}\n100\nAcDbFace\n" + "".join(
    f"1{corner}\n{{{3 * own}}}\n2{corner}\n{{{3 * own + 1}}}\n3{corner}\n{{{3 * own + 2}}}\n"
    for corner, own in enumerate((0, 1, 2, 2))
)


@dataclass(frozen=True, eq=False)
class Stage:
    """A state of the pit, by the share of each cut."""

    layer: str
    # What is gone from its surface.
    dug: Floats
    # What its bench outlines go round.
    outlined: Floats


def period_stages(result: ResultView, periods: Collection[int]) -> Iterator[Stage]:
    digits = max(len(str(result.message.periods)), 2)
    for period, dug in enumerate(dug_by_period(result), start=1):
        if period in periods:
            yield Stage(f"PERIOD_{period:0{digits}}", dug, dug)


def pushback_stages(result: ResultView, pit: Excavation) -> Iterator[Stage]:
    """Each surface is of a pushback and those before it, which are those dug sooner on average."""
    names = list(result.message.pushbacks) or ["1"]
    of_cut = integers(result.message.cuts.pushback or [0] * len(result.message.cuts.id))
    wait = np.sum([1 - dug for dug in dug_by_period(result)], axis=0)[pit.cut]
    blocks = np.bincount(of_cut[pit.cut], minlength=len(names))
    mean_wait = np.bincount(of_cut[pit.cut], wait, minlength=len(names)) / np.maximum(blocks, 1)
    layers, dug = _layer_names(names), np.zeros(len(of_cut))
    for pushback in np.argsort(mean_wait.round(6), kind="stable"):
        if blocks[pushback]:
            own = (of_cut == pushback).astype(np.float64)
            dug = dug + own
            yield Stage(layers[pushback], dug, own)


def write_dxf(path: Path, pit: Excavation, stages: Iterator[Stage], metres_per_unit: float) -> None:
    """3D faces, because mine packages read those more widely than they do DXF's kinds of mesh."""
    document = new("R2010", units=_UNITS.get(metres_per_unit, 0))
    space, meshes = document.modelspace(), {}
    for number, stage in enumerate(stages):
        benches = f"{stage.layer}_BENCHES"
        for layer in (stage.layer, benches):
            document.layers.add(layer, color=_COLOURS[number % len(_COLOURS)])
        meshes[stage.layer] = _surface(pit, stage.dug)
        for bench, is_dug in pit.benches(stage.outlined):
            for ring in outlines(is_dug):
                toe = pit.cells.coordinates(np.column_stack([ring, np.full(len(ring), bench)])).round(_DECIMALS)
                space.add_lwpolyline(toe[:, :2], close=True, dxfattribs={"layer": benches, "elevation": toe[0, 2]})
    box = pit.cells.coordinates(np.indices((2, 2, 2)).reshape(3, -1).T * np.array(pit.cells.shape, dtype=float))
    low, high = box.min(axis=0).tolist(), box.max(axis=0).tolist()
    space.reset_extents(low, high)
    zoom.window(space, low[:2], high[:2])  # or CAD opens it at the origin, far from the mine
    _save(path, document, meshes)


def _save(path: Path, document: Document, meshes: dict[str, Floats]) -> None:
    """The faces are put straight into the text. As ezdxf's objects they would take most of the time and memory."""
    handles, owner = document.entitydb.handles, document.modelspace().layout_key
    handle = int(handles.next(), 16)
    handles.reset(f"{handle + sum(map(len, meshes.values())):X}")
    text = io.StringIO()
    document.write(text)
    head, tail = text.getvalue().split(_ENTITIES)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(head + _ENTITIES)
        for layer, triangles in meshes.items():
            for corners in triangles.reshape(-1, 9).tolist():
                file.write(_FACE.format(*corners, handle=handle, owner=owner, layer=layer))
                handle += 1
        file.write(tail)


def _surface(pit: Excavation, dug: Floats) -> Floats:
    """The ground that is dug, with one stack of rim."""
    heights = pit.surface(dug)
    is_near = highest_around((heights < pit.ground).astype(np.float64)) > 0
    return pit.cells.coordinates(stepped_mesh(np.where(is_near, heights, np.nan))).round(_DECIMALS)


def _layer_names(pushbacks: Sequence[str]) -> list[str]:
    """DXF bars much punctuation from a layer's name, and takes names that differ only in case for one."""
    layers: list[str] = []
    taken: set[str] = set()
    for name in pushbacks:
        layer = "PUSHBACK_" + re.sub(r"[^\w-]", "_", name)[:_LONGEST_NAME]
        while {layer.casefold(), f"{layer}_BENCHES".casefold()} & taken:
            layer += f"_{len(layers) + 1}"
        taken |= {layer.casefold(), f"{layer}_BENCHES".casefold()}
        layers.append(layer)
    return layers
