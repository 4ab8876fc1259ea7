"""What the rows around a table's header state about it: its grid, and its codes for no value."""

import re
from collections.abc import Sequence

from pitplan.files.tables.table import StatedGrid

_NUMBER = re.compile(r"(?<![\w.])[-+]?\d{1,12}(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?")
_SETTING = re.compile(r"[#/\s]*+([A-Za-z_ ]++)(?:\([^)]*\))?\s*[:=](.*)")
_SIZE_KEYS = ("parent block size", "parent size", "parent cell size", "block size", "cell size")
_CORNER_KEYS = ("minimum corner", "base point")
_DIP_KEYS = ("dip", "pitch", "plunge")


def is_grid_row(cells: Sequence[str]) -> bool:
    """Micromine's row under the header: an origin and a size for each axis, then a word."""
    written = [cell for cell in cells if cell]
    is_marked = len(written) >= 7 and written[6].lower() in ("centre", "center", "corner")
    return is_marked and all(map(_NUMBER.fullmatch, written[:6]))


def stated_grid(rows: Sequence[Sequence[str]]) -> StatedGrid | None:
    """From Micromine's row, or from lines such as Leapfrog's "# parent block size: 20 20 10"."""
    settings: dict[str, tuple[float, ...]] = {}
    for cells in rows:
        line = " ".join(cells)[:300]
        if is_grid_row(cells):
            numbers = _numbers(line)[:6]
            settings |= {"block size": numbers[1::2], "minimum corner": numbers[::2]}
        elif setting := _SETTING.fullmatch(line):
            key = " ".join(setting[1].lower().replace("_", " ").split())
            settings[key] = _numbers(re.sub(r"(?<=\d)x(?=\d)", " ", setting[2]))
    size = _triple(settings, _SIZE_KEYS)
    if size is None or min(size) < 1e-6 or max(size) > 1e9:
        return None
    angles = {key: settings[key][0] for key in ("azimuth", *_DIP_KEYS) if settings.get(key)}
    dip = next((angles[key] for key in _DIP_KEYS if angles.get(key, 0) % 360), 0.0)
    return StatedGrid(None, size, _triple(settings, _CORNER_KEYS), angles.get("azimuth"), dip)


def null_codes(rows: Sequence[Sequence[str]], names: Sequence[str]) -> dict[str, float]:
    """Vulcan's defaults are what a block holds until it is estimated. One of 0 or more may be a true value."""
    codes = {}
    for cells in rows:
        if any(cell.lower().startswith("variable default") for cell in cells):
            for name, cell in zip(names, cells, strict=False):
                if cell.startswith("-") and _NUMBER.fullmatch(cell):
                    codes[name] = _numbers(cell)[0]
    return codes


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(number.replace(",", ".")) for number in _NUMBER.findall(text))


def _triple(settings: dict[str, tuple[float, ...]], keys: Sequence[str]) -> tuple[float, ...] | None:
    return next((settings[key] for key in keys if len(settings.get(key, ())) == 3), None)
