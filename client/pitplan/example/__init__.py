"""Synthetic mines to start from. The geology is generated, and the prices and costs are assumptions."""

import errno
import math
import os
import re
from importlib import resources
from pathlib import Path
from typing import Literal

import pandas as pd

from pitplan.example import geology, porphyry

__all__ = ["write_copper_resource", "write_example", "write_mine", "write_resource"]

_SMALL_SHAPE = (8, 12, 3)
_FULL_SHAPE = (80, 160, 5)
_RESOURCE_SHAPE = (120, 195)
_COPPER_BLOCK = 20.0  # metres
_SCALES = (0.01, 100.0)


def write_example(folder: str | os.PathLike[str], size: Literal["small", "full"] = "small") -> Path:
    """Write `case.toml` and `blocks.csv`, and return the case's path. Raises FileExistsError rather than overwrite.

    The small mine fits CPLEX Community Edition. The full one is a resource model with a pit the size of the paper's.
    """
    if size == "full":
        return write_resource(folder)
    if size != "small":
        raise ValueError(f"size is {size!r}, not 'small' or 'full'")
    return _write(Path(folder), _template("small.toml"), geology.block_model(_SMALL_SHAPE, pushbacks=2, seed=0))


def write_resource(folder: str | os.PathLike[str], *, seed: int = 1, scale: float = 1.0, dykes: bool = True) -> Path:
    """Write the full example, or another like it: an oil sands resource model, with no pit or pushbacks in it.

    `seed` picks the geology. `scale` multiplies the area, and with it the 150,000 blocks, the goals and the volumes.
    Without `dykes`, two goals on the external dyke's tonnes stand in for the stages and the tailings cells.
    """
    east, south = _plan_at(scale, *_RESOURCE_SHAPE)
    case = _oil_sands_case("full.toml", dykes, east * south / math.prod(_RESOURCE_SHAPE))
    walls = max(1 + 0.05 * (1 / math.sqrt(scale) - 1), 1)  # a small pit has more wall to strip for its ore
    case = re.sub(r'(?<="rock"\ntarget = )[\d.]+', lambda target: f"{float(target[0]) * walls:.6g}", case)
    return _write(Path(folder), case, geology.resource_model((east, south), seed))


def write_mine(folder: str | os.PathLike[str], *, seed: int = 0, scale: float = 1.0, dykes: bool = True) -> Path:
    """As `write_resource`, but the blocks are a finished pit in the paper's proportions, with four pushbacks."""
    east, south = _plan_at(scale, *_FULL_SHAPE[:2])
    case = _oil_sands_case("designed-pit.toml", dykes, east * south / math.prod(_FULL_SHAPE[:2]))
    return _write(Path(folder), case, geology.block_model((east, south, _FULL_SHAPE[2]), pushbacks=4, seed=seed))


def write_copper_resource(folder: str | os.PathLike[str], *, seed: int = 0, scale: float = 1.0) -> Path:
    """Write a steep copper and gold deposit. `scale` multiplies its 200,000 blocks by making them smaller."""
    _check_scale(scale)
    block = round(_COPPER_BLOCK / scale ** (1 / 3))
    return _write(Path(folder), _template("copper.toml"), porphyry.block_model(block, seed))


def _check_scale(scale: float) -> None:
    if not _SCALES[0] <= scale <= _SCALES[1]:
        raise ValueError(f"scale is {scale:g}, not from {_SCALES[0]:g} to {_SCALES[1]:g}")


def _plan_at(scale: float, east: int, south: int) -> tuple[int, int]:
    _check_scale(scale)
    return round(east * math.sqrt(scale)), round(south * math.sqrt(scale))


def _oil_sands_case(opening: str, dykes: bool, factor: float) -> str:
    parts = (opening, "oil-sands.toml", "dykes.toml" if dykes else "dyke-goals.toml")
    return _scaled("\n".join(map(_template, parts)), factor)


def _template(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")


def _scaled(case: str, factor: float) -> str:
    """Every amount that grows with the mine is written in millions, as in 244e6. The cut count grows too."""
    case = re.sub(r"= ([\d.]+)e6\b", lambda amount: f"= {float(amount[1]) * factor:.6g}e6", case)
    return re.sub(r"(?<=cut_count = )\d+", lambda count: str(round(int(count[0]) * factor)), case)


def _write(folder: Path, case: str, blocks: pd.DataFrame) -> Path:
    case_file, block_file = folder / "case.toml", folder / "blocks.csv"
    for path in (case_file, block_file):
        if path.exists():
            raise FileExistsError(errno.EEXIST, "It exists already; choose another folder", str(path))
    folder.mkdir(parents=True, exist_ok=True)
    blocks.to_csv(block_file, mode="x", index=False, float_format="%g", lineterminator="\n")
    with case_file.open("x", encoding="utf-8", newline="\n") as file:
        file.write(case)
    return case_file
