"""Which blocks are ore, OI and waste, and how much sand their ore leaves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.deposit.blocks import grade_column
from pitplan_service.deposit.cuts import GRADE_ROUNDING, Material

NOT_SAND = ("bitumen", "fines")


@dataclass(frozen=True)
class GradeRange:
    element: str
    low: float = -math.inf
    high: float = math.inf


def classify(
    tonnes: Floats, grades: Mapping[str, Floats], ore: Sequence[GradeRange], oi: Sequence[GradeRange]
) -> tuple[Floats, Floats, Floats]:
    """Each block's ore, OI and waste. With no ore ranges all is ore; with no OI ranges none is OI."""
    is_ore = _meets(len(tonnes), grades, Material.ORE, ore)
    is_oi = ~is_ore & _meets(len(tonnes), grades, Material.OI, oi) & bool(oi)
    return tonnes * is_ore, tonnes * is_oi, tonnes * ~(is_ore | is_oi)


def coarse_sand(ore: Floats, grades: Mapping[str, Floats], water: float) -> Floats:
    """TCS: what is left of the ore once its bitumen, fines and water are gone."""
    percent = np.full(len(ore), 100.0 - water)
    for element in NOT_SAND:
        percent -= _known_or_mean(_grade(grades, Material.ORE, element), ore)
    return np.asarray(ore * percent.clip(min=0.0) / 100.0)


def _meets(rows: int, grades: Mapping[str, Floats], material: Material, ranges: Sequence[GradeRange]) -> Flags:
    meets = np.ones(rows, np.bool_)
    for limits in ranges:
        grade = _grade(grades, material, limits.element)
        meets &= grade >= limits.low - GRADE_ROUNDING * abs(limits.low)
        meets &= grade <= limits.high + GRADE_ROUNDING * abs(limits.high)
    return meets


def _grade(grades: Mapping[str, Floats], material: Material, element: str) -> Floats:
    return grades[grade_column(grades, material, element) or element]


def _known_or_mean(grade: Floats, tonnes: Floats) -> Floats:
    unknown = np.isnan(grade)
    if not unknown.any():
        return grade
    weight, known = tonnes * ~unknown, np.where(unknown, 0.0, grade)
    return np.where(unknown, weight @ known / (weight.sum() or 1.0), grade)
