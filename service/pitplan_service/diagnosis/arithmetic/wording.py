"""Amounts and periods as a planner says them."""

from pitplan_service.model.case import Measure


def amount(value: float, measure: Measure) -> str:
    if measure.column:
        return f"{_figure(value)} {measure.column}"
    return f"{_figure(value / 1e6)} Mt" if abs(value) >= 1e6 else f"{_figure(value)} t"


def amount_of(value: float, measure: Measure) -> str:
    return amount(value, measure) + ("" if measure.column else f" of {material(measure)}")


def material(measure: Measure) -> str:
    name = measure.material.name
    return name if name in ("OI", "TCS") else name.lower()


def during(first: int, end: int) -> str:
    """`first` counts from 0, and `end` is one past the last."""
    return f"in period {end}" if end - first == 1 else f"in periods {first + 1} to {end}"


def _figure(value: float) -> str:
    """About four significant figures, and never an exponent for a large one."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
