"""Synthetic mines to start from. The geology is generated, and the prices and costs are assumptions."""

import errno
import math
import os
import re
from decimal import Decimal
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
_CLIMB_SHARE = 0.2  # about how much of a haul is climb, which is the same in a mine of any area
_SCALES = (0.01, 100.0)


def write_example(folder: str | os.PathLike[str], size: Literal["small", "full"] = "small") -> Path:
    """Write `case.toml` and `blocks.csv`, and return the case's path. Raises FileExistsError rather than overwrite.

    The small mine fits CPLEX Community Edition. The full one is a resource model with a pit the size of the paper's.
    """
    if size == "full":
        return write_resource(folder)
    if size != "small":
        raise ValueError(f"size is {size!r}, not 'small' or 'full'")
    return _write(
        Path(folder), {"case.toml": _template("small")}, geology.block_model(_SMALL_SHAPE, pushbacks=2, seed=0)
    )


def write_resource(folder: str | os.PathLike[str], *, seed: int = 1, scale: float = 1.0, dykes: bool = True) -> Path:
    """Write the full example, or another like it: an oil sands resource model, with no pit or pushbacks in it.

    `case.toml` has recovery by grade, haulage, stockpiles, investments and fluid tailings. `paper.toml` has the
    paper's goals in their place. `seed` picks the geology. `scale` multiplies the area, and with it the 150,000 blocks,
    the capacities and the volumes. Without `dykes`, two goals on the external dyke's tonnes stand in for the stages
    and the tailings cells.
    """
    east, south = _plan_at(scale, *_RESOURCE_SHAPE)
    factor, storage = east * south / math.prod(_RESOURCE_SHAPE), _storage(dykes)
    cases = {
        "case.toml": _case(("full", "resource", "operation", storage, "fluid-tailings"), factor),
        "paper.toml": _case(("paper", "resource", "paper-goals", storage), factor),
    }
    walls = max(1 + 0.05 * (1 / math.sqrt(scale) - 1), 1)  # a small pit has more wall to strip for its ore
    cases = {
        name: _times(case, r'(?:(?<="rock"\ntarget = )|(?<="rock"\nmax = ))[\d.]+', walls)
        for name, case in cases.items()
    }
    return _write(Path(folder), cases, geology.resource_model((east, south), seed))


def write_mine(folder: str | os.PathLike[str], *, seed: int = 0, scale: float = 1.0, dykes: bool = True) -> Path:
    """As `write_resource`, but one case with the paper's goals, on a finished pit in its proportions."""
    east, south = _plan_at(scale, *_FULL_SHAPE[:2])
    case = _case(("designed-pit", "paper-goals", _storage(dykes)), east * south / math.prod(_FULL_SHAPE[:2]))
    return _write(
        Path(folder), {"case.toml": case}, geology.block_model((east, south, _FULL_SHAPE[2]), pushbacks=4, seed=seed)
    )


def write_copper_resource(folder: str | os.PathLike[str], *, seed: int = 0, scale: float = 1.0) -> Path:
    """Write a steep copper and gold deposit. `scale` multiplies its 200,000 blocks by making them smaller."""
    _check_scale(scale)
    block = round(_COPPER_BLOCK / scale ** (1 / 3))
    return _write(Path(folder), {"case.toml": _template("copper")}, porphyry.block_model(block, seed))


def _check_scale(scale: float) -> None:
    if not _SCALES[0] <= scale <= _SCALES[1]:
        raise ValueError(f"scale is {scale:g}, not from {_SCALES[0]:g} to {_SCALES[1]:g}")


def _plan_at(scale: float, east: int, south: int) -> tuple[int, int]:
    _check_scale(scale)
    return round(east * math.sqrt(scale)), round(south * math.sqrt(scale))


def _storage(dykes: bool) -> str:
    return "dykes" if dykes else "dyke-goals"


def _template(name: str) -> str:
    return resources.files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def _case(parts: tuple[str, ...], factor: float) -> str:
    """The parts as one case, for `factor` times the area.

    An amount that grows with the area is written in millions, as in 244e6. Tonne-km grow with the hauls too, and are
    written in billions.
    """
    case, side = "\n".join(map(_template, parts)), math.sqrt(factor)
    case = _times(case, r"[\d.]+(?=e6\b)", factor)
    case = _times(case, r"[\d.]+(?=e9\b)", factor * (_CLIMB_SHARE + (1 - _CLIMB_SHARE) * side))
    case = re.sub(
        r"(?<=location = \[)(\d+), (\d+)", lambda at: f"{int(at[1]) * side:.0f}, {int(at[2]) * side:.0f}", case
    )
    return re.sub(r"(?<=cut_count = )\d+", lambda count: str(round(int(count[0]) * factor)), case)


def _times(case: str, numbers: str, factor: float) -> str:
    """Multiplies each number that the pattern finds. None gains an exponent, since one may follow it."""
    return re.sub(numbers, lambda found: f"{Decimal(f'{float(found[0]) * factor:.6g}'):f}", case)


def _write(folder: Path, cases: dict[str, str], blocks: pd.DataFrame) -> Path:
    for path in (*(folder / name for name in cases), folder / "blocks.csv"):
        if path.exists():
            raise FileExistsError(errno.EEXIST, "It exists already; choose another folder", str(path))
    folder.mkdir(parents=True, exist_ok=True)
    blocks.to_csv(folder / "blocks.csv", mode="x", index=False, float_format="%g", lineterminator="\n")
    for name, case in cases.items():
        with (folder / name).open("x", encoding="utf-8", newline="\n") as file:
            file.write(case)
    return folder / "case.toml"
