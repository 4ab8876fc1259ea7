"""The products of a first case: their grades' units, and the cut-off that their value together gives."""

import math
from dataclasses import dataclass

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.blocks import BlockModel
from pitplan.files.deposit.cuts import CutTable
from pitplan.files.deposit.roles import OIL_SANDS_ELEMENTS
from pitplan.files.packing import Floats
from pitplan.files.starter.inspection import Survey
from pitplan.files.starter.metals import BITUMEN, METALS, Metal, metal_named

RECOVERY = 0.9
# Percent. Below this, iron beside another metal is taken to be in its sulphides.
_IRON_ORE = 45


@dataclass(frozen=True)
class Product:
    element: str
    metal: Metal
    # The unit that the file has its grades in.
    written_unit: str
    # In percent.
    grades: Floats
    # Why the unit is in doubt, if it is.
    doubt: str = ""

    @property
    def unit(self) -> str:
        """The one that the case quotes grades in."""
        return "%" if self.written_unit == "fraction" else self.written_unit

    @property
    def dollars_per_percent(self) -> float:
        """From a tonne of ore."""
        return RECOVERY * self.metal.price / units.PRODUCT[self.metal.per] / 100


def products_of(surveyed: Survey, rock: BlockModel | CutTable) -> list[Product]:
    """Bitumen alone, or else every metal, those that the planner named first."""
    elements = dict.fromkeys([*surveyed.wanted.elements, *surveyed.wanted.optional])
    roles = {
        element: role for element in elements for role in (element, f"ore_{element}") if role in rock.grades.columns
    }
    sold = ["bitumen"] if "bitumen" in roles else [element for element in roles if element not in OIL_SANDS_ELEMENTS]
    products = [_product(surveyed, rock, element, roles[element]) for element in sold]
    is_by_itself = len(products) == 1
    return [
        product
        for product in products
        if product.metal is not METALS["fe"] or is_by_itself or _better_grade(product.grades) >= _IRON_ORE
    ] or products


def best_cutoff(products: list[Product], tonnes: Floats, processing_cost: float) -> tuple[Product, float, str]:
    """The product to judge ore by, its cut-off in its own unit, and the reason.

    A rule for ore can only limit each grade. So this is the one limit above which blocks earn most from all products.
    """
    if products[0].metal is BITUMEN:
        return products[0], 7, "the usual cut-off for oil sands"
    revenues = [np.nan_to_num(product.grades) * product.dollars_per_percent * tonnes for product in products]
    margin = np.sum(revenues, axis=0) - processing_cost * tonnes
    by_revenue = [products[place] for place in np.argsort([-revenue.sum() for revenue in revenues], kind="stable")]
    main = max(by_revenue, key=lambda product: round(_best_limit(product, margin, tonnes)[0]))
    earned, lowest = _best_limit(main, margin, tonnes)
    breakeven = rounded(processing_cost / main.dollars_per_percent / units.GRADE[main.unit], up=True)
    grades = main.grades[(tonnes > 0) & (main.grades > 0)] / units.GRADE[main.unit]
    if earned <= 0 and len(grades):
        return main, rounded(float(np.median(grades)), up=False), "the median grade; none pays at the price below"
    if len(products) == 1 or earned <= 0:
        return main, breakeven, f"{main.unit}; the grade that pays for processing at the price and cost below"
    cutoff = min(breakeven, rounded(lowest / units.GRADE[main.unit], up=False))
    return main, cutoff, f"{main.unit}; the limit above which blocks earn most from all the products below"


def rounded(value: float, up: bool) -> float:
    """To two significant figures."""
    if value < 1e-300:
        return 0
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    steps = math.ceil(value / step - 1e-9) if up else math.floor(value / step + 1e-9)
    return float(f"{steps * step:.2g}")


def _best_limit(product: Product, margin: Floats, tonnes: Floats) -> tuple[float, float]:
    """The most that the blocks at or above one grade earn together, and that grade."""
    is_known = (tonnes > 0) & ~np.isnan(product.grades)
    if not is_known.any():
        return 0, 0
    grades, level = np.unique(product.grades[is_known], return_inverse=True)
    earned_from = np.cumsum(np.bincount(level, margin[is_known])[::-1])[::-1]
    return float(earned_from.max()), float(grades[earned_from.argmax()])


def _product(surveyed: Survey, rock: BlockModel | CutTable, element: str, role: str) -> Product:
    percent = rock.grades.columns[role]
    marked = surveyed.columns.unit(role, element, units.GRADE)
    unit = surveyed.columns.stated_unit(element) or marked
    metal = metal_named(element)
    if metal is None:
        is_precious = unit in ("g/t", "oz/ton") or (unit is None and np.nanmax(percent, initial=0) > 100)
        metal = METALS["au" if is_precious else "cu"]
    if unit is not None:
        return Product(element, metal, unit, percent)
    # With no unit, the grades were read as they are written.
    is_in_feet = isinstance(rock, BlockModel) and rock.grid.length_unit == "ft"
    unit, doubt = _likely_unit(metal, _better_grade(percent), is_in_feet)
    return Product(element, metal, unit, units.as_percent(percent, unit), doubt)


def _better_grade(grades: Floats) -> float:
    known = grades[grades > 0]
    return float(np.quantile(known, 0.9)) if len(known) else 0.0


def _likely_unit(metal: Metal, grade: float, is_in_feet: bool) -> tuple[str, str]:
    """The unit of a column that marks none, and any doubt about it."""
    usual, (least, most) = metal.usual_unit, metal.usual_grades
    if grade > most:
        unit = "ppm" if usual == "%" else "ppb"
        return unit, f"Grades of {grade:.3g} are too high for {usual}, so they were taken as {unit}"
    if usual == "g/t" and is_in_feet:
        unit, other = ("oz/ton", "g/t") if grade < 6 * least else ("g/t", "oz/ton")
        return unit, f"The model is in feet. Grades of {grade:.3g} were taken as {unit}, but may be {other}"
    if 0 < grade < least and least >= 1:  # nobody mines so little iron or bitumen
        return "fraction", f"Grades of {grade:.3g} are too low for %, so they were taken as fractions"
    if 0 < grade < least:
        other = "fractions" if usual == "%" else "oz/ton or %"
        return usual, f"Grades of {grade:.3g} were taken as {usual}, but are so low that they may be {other}"
    return usual, ""
