"""The units that files are written in, as multiples of pitplan's: metres, tonnes and weight percent."""

import re

import numpy as np
from numpy.typing import ArrayLike

from pitplan.contract import (
    GRADE_UNITS,
    TONNES_PER_BARREL,
    TONNES_PER_POUND,
    TONNES_PER_SHORT_TON,
    TONNES_PER_TROY_OUNCE,
)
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
# A tonnage factor, which is the inverse of a density.
DENSITY["ft3/ton"] = DENSITY["short tons/ft3"]
VOLUME = {"m3": 1.0, "ft3": _FOOT**3, "yd3": 27 * _FOOT**3}
GRADE = GRADE_UNITS
SHARE = {"fraction": 1.0, "%": 0.01}
PRODUCT = {
    "tonne": 1.0,
    "kilogram": 1e-3,
    "gram": 1e-6,
    "pound": TONNES_PER_POUND,
    "ounce": TONNES_PER_TROY_OUNCE,
    "barrel": TONNES_PER_BARREL,
}
# The keys of `deposit.units` that are not elements, and the units that each may take.
MEASURES = {
    "length": LENGTH,
    "tonnes": TONNES,
    "density": DENSITY,
    "volume": VOLUME,
    **dict.fromkeys(("fill", "air", "topo", "mined", "ore", "oi", "waste"), SHARE),
}
IMPERIAL = ("short tons", "lb/ft3", "short tons/ft3", "ft3/ton", "oz/ton")
DEFAULT_UNITS = ("m", "t", "t/m3", "m3", "%")

_SPELLINGS = {
    "m": "metre metres meter meters metros mètres masl mrl msnm",
    "ft": "feet foot pies pés pieds usft ussurveyfeet",
    "t": "tonne tonnes dmt toneladas metrictons metrictonnes",
    "kt": "ktonnes kilotonnes 000t",
    "Mt": "megatonnes mtonnes",
    "short tons": "st shortton dst",
    "t/m3": "g/cm3 g/cc gr/cm3 gr/cc tonnes/m3 ton/m3 t/bcm tonnespercubicmeter tonnespercubicmetre",
    "lb/ft3": "pcf lbs/ft3 lb/cuft",
    "short tons/ft3": "st/ft3 ton/ft3 tons/ft3",
    "ft3/ton": "ft3/st ft3/t cuft/ton cf/ton cf/t",
    "m3": "bcm",
    "ft3": "cuft",
    "yd3": "bcy cuyd",
    "ppm": "partspermillion mg/kg",
    "%": "pct percent perc porc wt% wt.% %wt wtpct mass% w%",
    "fraction": "frac",
    "g/t": "gpt g/tonne gt gr/t g/ton gr/ton gramspertonne",
    "oz/ton": "opt ozt oz/t oz/st",
}
_KNOWN = {unit.lower().replace(" ", ""): unit for units in (LENGTH, TONNES, DENSITY, VOLUME, GRADE) for unit in units}
_KNOWN |= {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def unit_named(text: str) -> str | None:
    """Our spelling of a unit, or None if it is not one that we know."""
    spelling = re.sub(r"[\s^()\[\]']", "", text.replace("³", "3"))
    return None if spelling in ("MT", "mt") else _KNOWN.get(spelling.lower())  # those may mean metric tonnes


def units_for(setting: str) -> dict[str, float]:
    """The units that a key of `deposit.units` may take."""
    return MEASURES.get(setting, GRADE)


def as_density(values: Floats, unit: str | None) -> Floats:
    """In t/m3. A tonnage factor of 0 marks air, as a density of 0 does."""
    if unit == "ft3/ton":
        values = 1 / np.where(np.abs(values) < 1e-9, np.inf, values)
    return values * DENSITY[unit] if unit else values


def as_percent(grades: ArrayLike, unit: str) -> Floats:
    """Rounded, so that a fraction of 0.07 meets a cut-off of 7% exactly."""
    values = np.asarray(grades, dtype=np.float64)
    return values if unit == "%" else np.round(np.clip(values, -1e100, 1e100) * GRADE[unit], 13)
