"""Gives columns their roles. A heading proposes one, and the column's values and its neighbours may rule it out."""

import re
from collections.abc import Mapping

from pitplan.files import units
from pitplan.files.deposit import roles
from pitplan.files.deposit.roles import MATERIALS, NAMING_ROLES, Likeness, Spelling
from pitplan.files.tables.headings import heading
from pitplan.files.tables.layout import looks_numeric
from pitplan.files.tables.numbers import NULL_WORDS
from pitplan.files.tables.table import Table

_FRACTION = re.compile(r"[.,]\d*[1-9]|e-", re.IGNORECASE)
_MOST_PUSHBACKS = 40
# These may hold words, such as yes and no.
_FLAG_ROLES = ("air", "mined", "topo", "fill")


def recognise(
    table: Table, spellings: Mapping[str, Spelling], taken: set[int], is_block_model: bool
) -> dict[str, list[int]]:
    """For each role, the columns that fit it best. Those in `taken` have been given a role by the case."""
    free = [place for place in range(len(table.names)) if place not in taken]
    places: dict[str, list[int]] = {}
    likeness: dict[str, Likeness] = {}
    for role, spelling in spellings.items():
        alike = {place: like for place in free if (like := spelling.likeness(heading(table.names[place])))}
        fitting = {place: like for place, like in alike.items() if _fits(table, place, role, like, spelling)}
        if is_block_model and role in MATERIALS:  # in a block model, "ore" may be a type of ore
            fitting = {place: like for place, like in fitting.items() if not is_text(table, place)}
        if role == "cut" and not is_block_model:  # a table of cuts must have ids, even ones such as 1.5
            fitting = fitting or alike
        best = max(fitting.values(), default=Likeness.NONE)
        found = [place for place, like in fitting.items() if like == best]
        # Of several estimates of a grade, or several columns that might be pushbacks, none is presumed.
        if len(found) > 1 and best <= Likeness.WEAK and (spelling.is_grade or role == "pushback"):
            continue
        if found:
            places[role], likeness[role] = found, best
        if not spelling.is_grade:  # ZINC is a size or a grade, never both
            free = [place for place in free if not (place in found and _is_named_as_metal(table, place))]
    # N is a northing only beside an easting.
    for axis, other in ("xy", "yx"):
        if axis in places and likeness[axis] <= Likeness.WEAK and other in spellings and other not in places:
            del places[axis]
    return places


def is_text(table: Table, place: int) -> bool:
    cells = [cell for cell in table.sample(place) if cell.lower() not in NULL_WORDS]
    return bool(cells) and not any(map(looks_numeric, cells))


def written_unit(table: Table, place: int) -> str:
    return table.units.get(place) or heading(table.names[place]).unit


def _fits(table: Table, place: int, role: str, likeness: Likeness, spelling: Spelling) -> bool:
    unit = units.unit_named(written_unit(table, place))
    is_guess = likeness <= Likeness.WEAK
    if is_guess and role not in (*NAMING_ROLES, *_FLAG_ROLES) and is_text(table, place):
        return False
    if spelling.is_grade:  # Cu_t is tonnes of metal
        return unit is None or unit in units.GRADE
    if _is_named_as_metal(table, place) and role in ("cut", "pushback", "dz"):
        return not _holds_metal(table, place, role)
    if role in roles.BLOCK_ROLES and role not in NAMING_ROLES and unit in units.GRADE:
        return unit in units.SHARE and role in (*_FLAG_ROLES, *MATERIALS)  # Y_ppm is yttrium, and Mass_% a yield
    return True


def _is_named_as_metal(table: Table, place: int) -> bool:
    return any(map(roles.is_element, heading(table.names[place]).keys))


def _holds_metal(table: Table, place: int, role: str) -> bool:
    """CuT is total copper or a cut, Pb is lead or a pushback, and ZINC is zinc or Datamine's height of a block."""
    name, cells = table.names[place], table.sample(place)
    unit = units.unit_named(written_unit(table, place))
    neighbours = [other for at, other in enumerate(table.names) if at != place]
    if unit:
        return unit not in units.LENGTH
    if role == "dz":
        widths = [other for other in neighbours if heading(other).keys & {"xinc", "yinc"}]
        has_twin = any("zinc" in heading(other).keys for other in neighbours)
        if widths and has_twin:
            return name[1:] != widths[0][1:]
        return not widths and len(cells) > 1
    if is_text(table, place):
        return False
    if any(looks_numeric(cell) and _FRACTION.search(cell) for cell in cells):
        return True
    if role == "pushback":
        return len(cells) > _MOST_PUSHBACKS or cells == ["0"]
    is_in_two_words = len(heading(name).words) > 1
    return is_in_two_words or any(heading(other).keys & {"cus", "cusol", "cucn", "cuox"} for other in neighbours)
