"""Which geometry files a result can give, and writing them all or none."""

import errno
import os
import tempfile
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

import numpy as np

from pitplan.files.manifest import ResultError
from pitplan.frames.messages import floats
from pitplan.frames.view import ResultView
from pitplan.geometry.block_model import write_omf
from pitplan.geometry.excavation import Excavation
from pitplan.problems import LoadedCase, listed
from pitplan.problems.extras import require_geometry
from pitplan.v1 import deposit_pb2

FORMATS = ("dxf", "omf")
# In plan. A surface is worked out on a full grid of them.
MOST_STACKS = 25_000_000

Writer = Callable[[Path], None]


def save_geometry(
    result: ResultView,
    folder: Path,
    formats: Collection[str] | None,
    periods: Collection[int] | None,
    case: LoadedCase | None,
    overwrite: bool,
) -> list[Path]:
    writers = _writers(result, formats, periods, case)
    paths = [folder / name for name in writers]
    for path in paths:
        if case is not None and path.exists() and any(path.samefile(source) for source in case.inputs):
            raise FileExistsError(errno.EEXIST, "It is an input of the case; choose another folder", str(path))
        if os.path.lexists(path) and not (overwrite and path.is_file()):
            raise FileExistsError(errno.EEXIST, "It exists already; choose another folder, or overwrite", str(path))
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".pitplan-", dir=folder) as scratch:
        for name, write in writers.items():
            write(Path(scratch, name))
        for path in filter(Path.exists, paths):
            path.open("r+b").close()  # Windows refuses this while another program has the file open
        for path in paths:
            Path(scratch, path.name).replace(path)
    return paths


def _writers(
    result: ResultView, formats: Collection[str] | None, periods: Collection[int] | None, case: LoadedCase | None
) -> dict[str, Writer]:
    message = result.message
    has_blocks = message.HasField("blocks")
    if not result.has_schedule:
        raise ResultError("The result has no schedule, so there is no pit to draw.")
    if not has_blocks and not (message.cuts.x and message.cuts.y and message.cuts.z):
        raise ResultError("The case gave no coordinates, so there is no pit to draw.")
    if formats is None:
        formats = FORMATS if has_blocks else ("omf",)
    if not formats or not set(formats) <= set(FORMATS):
        raise ResultError(f"The formats are {listed(FORMATS)}. Give a list of one or both.")
    if "dxf" in formats and not has_blocks:
        raise ResultError(
            "The case gave cuts, whose shapes are not known, so there are no surfaces. Ask for OMF alone."
        )
    every_period = range(1, message.periods + 1)
    if absent := [period for period in periods or () if period not in every_period]:
        raise ResultError(f"There is no period {absent[0]}: the plan has periods 1 to {message.periods}.")
    writers = _dxf_writers(result, periods or every_period) if "dxf" in formats else {}
    if "omf" in formats:
        deposit = _deposit_of(case, result) if case is not None and has_blocks else None
        writers["blocks.omf" if has_blocks else "cuts.omf"] = partial(write_omf, result=result, deposit=deposit)
    return writers


def _dxf_writers(result: ResultView, periods: Collection[int]) -> dict[str, Writer]:
    for library in ("ezdxf", "shapely"):
        require_geometry(library, "Writing DXF")
    from pitplan.geometry.dxf import period_stages, pushback_stages, write_dxf

    pit = Excavation.of(result.message.blocks)
    across, along, _ = pit.cells.shape
    if across * along > MOST_STACKS:
        raise ResultError(f"The pit spans {across:,} x {along:,} blocks, past the limit of {MOST_STACKS:,} for DXF.")
    write = partial(write_dxf, pit=pit, metres_per_unit=result.message.blocks.grid.metres_per_unit)
    return {
        "periods.dxf": partial(write, stages=period_stages(result, periods)),
        "pushbacks.dxf": partial(write, stages=pushback_stages(result, pit)),
    }


def _deposit_of(case: LoadedCase, result: ResultView) -> deposit_pb2.Deposit:
    given, solved = case.message.deposit.blocks, result.message.blocks
    for axis in "xyz":
        if not np.array_equal(floats(getattr(given, axis)), floats(getattr(solved, axis)), equal_nan=True):
            raise ResultError("The case's blocks are not those of the result. Give the case that was solved.")
    return case.message.deposit
