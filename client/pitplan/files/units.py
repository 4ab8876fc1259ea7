"""The units that files are written in, as multiples of pitplan's: metres, tonnes and weight percent."""

import re

import numpy as np
from numpy.typing import ArrayLike

from pitplan.contract import GRADE_UNITS, TONNES_PER_POUND, TONNES_PER_SHORT_TON, TONNES_PER_TROY_OUNCE
from pitplan.files.packing import Floats

_FOOT = 0.3048

LENGTH = {"m": 1.0, "ft": _FOOT}
TONNES = {"t": 1.0, "kt": 1e3, "Mt": 1e6, "kg": 1e-3, "short tons": TONNES_PER_SHORT_TON}
DENSITY = {
    "t/m3": 1.0,
    "kg/m3": 1e-3,
    "lb/ft3": TONNES_PER_POUND / _FOOT**3,
    "short tons/ft3": TONNES_PER_SHORT_TON / _FOOT**3,
}
VOLUME = {"m3": 1.0, "ft3": _FOOT**3, "yd3": 27 * _FOOT**3}
GRADE = GRADE_UNITS
SHARE = {"fraction": 1.0, "%": 0.01}
PRODUCT = {"tonne": 1.0, "kilogram": 1e-3, "gram": 1e-6, "pound": TONNES_PER_POUND, "ounce": TONNES_PER_TROY_OUNCE}
DEFAULT_UNITS = ("m", "t", "t/m3", "m3", "%")

_SPELLINGS = {
    "m": "metre metres meter meters masl mrl",
    "ft": "feet foot",
    "t": "tonne tonnes dmt",
    "kt": "ktonnes kilotonnes 000t",
    "Mt": "megatonnes mtonnes",
    "short tons": "st shortton",
    "t/m3": "g/cm3 g/cc tonnes/m3 t/bcm",
    "lb/ft3": "pcf",
    "short tons/ft3": "st/ft3 ton/ft3 tons/ft3",
    "m3": "bcm",
    "%": "pct percent wt% wt.% %wt wtpct mass% w%",
    "fraction": "frac",
    "g/t": "gpt g/tonne gt",
    "oz/ton": "opt oz/st",
}
_KNOWN = {unit.lower().replace(" ", ""): unit for units in (LENGTH, TONNES, DENSITY, VOLUME, GRADE) for unit in units}
_KNOWN |= {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def unit_named(text: str) -> str | None:
    """Our spelling of a unit, or None if it is not one that we know."""
    spelling = re.sub(r"[\s^()\[\]']", "", text.replace("³", "3"))
    return None if spelling in ("MT", "mt") else _KNOWN.get(spelling.lower())  # those may mean metric tonnes


def units_for(setting: str) -> dict[str, float]:
    """The units that a key of `deposit.units` may take. Any key but these is an element."""
    kinds = {"length": LENGTH, "tonnes": TONNES, "density": DENSITY, "volume": VOLUME, "fill": SHARE, "air": SHARE}
    return kinds.get(setting, GRADE)


def as_percent(grades: ArrayLike, unit: str) -> Floats:
    """Rounded, so that a fraction of 0.07 meets a cut-off of 7% exactly."""
    values = np.asarray(grades, dtype=np.float64)
    return values if unit == "%" else np.round(np.clip(values, -1e100, 1e100) * GRADE[unit], 13)
