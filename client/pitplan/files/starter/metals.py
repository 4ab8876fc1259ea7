"""Metals, for a first case: which columns hold them, and stand-in prices for a planner to replace."""

import re
from dataclasses import dataclass

from pitplan.files.deposit import roles
from pitplan.files.deposit.columns import Columns
from pitplan.files.tables.headings import key_of
from pitplan.files.tables.layout import looks_numeric


@dataclass(frozen=True)
class Metal:
    name: str
    usual_unit: str
    price: float
    per: str


METALS = {
    "au": Metal("gold", "g/t", 2000, "ounce"),
    "cu": Metal("copper", "%", 9000, "tonne"),
    "ni": Metal("nickel", "%", 17000, "tonne"),
    "zn": Metal("zinc", "%", 2700, "tonne"),
    "pb": Metal("lead", "%", 2000, "tonne"),
    "mo": Metal("molybdenum", "%", 40000, "tonne"),
    "ag": Metal("silver", "g/t", 25, "ounce"),
    "pt": Metal("platinum", "g/t", 1000, "ounce"),
    "fe": Metal("iron", "%", 160, "tonne"),
}
# Estimation writes these beside a grade, under the same metal's name.
_BY_PRODUCTS = re.compile(r"var|lagr|std|dist|samp|pass|slope|rec|price|value|metal|oz|eq", re.IGNORECASE)


def guess_metals(columns: Columns, wanted: roles.Wanted) -> dict[str, str]:
    """Each metal's first column; failing any grade at all, a column that is simply called "grade"."""
    table = columns.table
    free = [
        name
        for place, name in enumerate(table.names)
        if columns.role_at(place) is None
        and any(looks_numeric(table.cell(place, entry)) for entry in _some(len(table)))
    ]
    taken = {key_of(element) for element in wanted.carried}
    found = {}
    for symbol, metal in METALS.items():
        start = re.compile(rf"({symbol}|{metal.name})($|[\W_\d]|ppm|pct|gpt)", re.IGNORECASE)
        names = [name for name in free if start.match(name) and not _BY_PRODUCTS.search(name[len(symbol) :])]
        if names and taken.isdisjoint((symbol, metal.name)):
            found[symbol] = next((name for name in names if key_of(name) == symbol), names[0])
    if found or any(role in columns for element in wanted.carried for role in roles.grade_roles(element)):
        return found
    return next(({"grade": name} for name in free if roles.is_among(name, {"grade"})), {})


def _some(rows: int) -> range:
    return range(0, rows, max(rows // 50, 1))
