"""What a first case sells: the columns that hold it, and stand-in prices for a planner to replace."""

import re
from dataclasses import dataclass

from pitplan.files import units
from pitplan.files.deposit import roles, vocabulary
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.recognition import is_text
from pitplan.files.deposit.roles import Spelling


@dataclass(frozen=True)
class Metal:
    usual_unit: str
    # In that unit, the range of a deposit's better grades: its 90th percentile. Outside it, the unit is in doubt.
    usual_grades: tuple[float, float]
    price: float
    per: str


BITUMEN = Metal("%", (1, 25), 270, "tonne")
METALS = {
    "au": Metal("g/t", (0.05, 150), 2000, "ounce"),
    "cu": Metal("%", (0.03, 20), 9000, "tonne"),
    "ni": Metal("%", (0.03, 10), 17000, "tonne"),
    "zn": Metal("%", (0.03, 40), 2700, "tonne"),
    "pb": Metal("%", (0.01, 40), 2000, "tonne"),
    "mo": Metal("%", (0.001, 1.5), 40000, "tonne"),
    "ag": Metal("g/t", (0.3, 5000), 25, "ounce"),
    "pt": Metal("g/t", (0.02, 50), 1000, "ounce"),
    "pd": Metal("g/t", (0.02, 50), 1000, "ounce"),
    "co": Metal("%", (0.003, 3), 30000, "tonne"),
    "sn": Metal("%", (0.01, 10), 28000, "tonne"),
    "fe": Metal("%", (1, 72), 160, "tonne"),
}
# The name by which a first case knows a column of block values.
VALUE = "value"
_MOST_CODES = 40


def metal_named(element: str) -> Metal | None:
    names = roles.element_names(element)
    return BITUMEN if "bitumen" in names else next((METALS[symbol] for symbol in METALS if symbol in names), None)


def guess_grades(columns: Columns, wanted: roles.Wanted) -> dict[str, str]:
    """Each element's likeliest column; failing any grade at all, a column that is simply called "grade"."""
    read = [element for element in wanted.carried if any(role in columns for role in roles.grade_roles(element))]
    settled = {name for element in (*read, *columns.settings.columns) for name in roles.element_names(element)}
    free = [place for place in _free_columns(columns, tuple(units.GRADE)) if not _is_other_than_metal(columns, place)]
    found = {}
    for element in (element for element in vocabulary.ELEMENTS if element not in settled):
        spelling = roles.spellings({}, [element])[element]
        if places := _likeliest(columns, free, spelling) or _starting_with(columns, free, element):
            found[element] = columns.table.names[places[0]]
    if found or read:
        return found
    places = _likeliest(columns, free, roles.spelling("grade", vocabulary.GRADE))
    return {"grade": columns.table.names[places[0]]} if places else {}


def value_columns(columns: Columns) -> list[str]:
    """Those that may hold what each block earns. A value for each tonne is not one."""
    free = [place for place in _free_columns(columns, ()) if "/" not in columns.written_unit(place)]
    places = _likeliest(columns, free, roles.spelling(VALUE, vocabulary.VALUE))
    return [columns.table.names[place] for place in places]


def _free_columns(columns: Columns, allowed_units: tuple[str, ...]) -> list[int]:
    return [
        place
        for place in range(len(columns.table.names))
        if columns.role_at(place) is None
        and units.unit_named(columns.written_unit(place)) in (None, *allowed_units)
        and columns.table.sample(place)
        and not is_text(columns.table, place)
    ]


def _is_other_than_metal(columns: Columns, place: int) -> bool:
    """An oxide, such as Fe2O3 or CO2, or codes under a name that is not always a metal's."""
    heading, cells = columns.headings[place], columns.table.sample(place)
    if any(re.fullmatch(r"[a-z]{1,2}\d?o\d|(fe|ni|cu|zn|pb|co)o", key) for key in heading.keys):
        return True
    are_codes = not heading.unit and len(cells) <= _MOST_CODES and all(cell.isdigit() for cell in cells)
    return are_codes and not heading.keys.isdisjoint(vocabulary.DOUBTFUL_SYMBOLS)


def _likeliest(columns: Columns, places: list[int], spelling: Spelling) -> list[int]:
    likeness = {place: spelling.likeness(columns.headings[place]) for place in places}
    best = max(likeness.values(), default=roles.Likeness.NONE)
    return [place for place in places if best and likeness[place] == best]


def _starting_with(columns: Columns, places: list[int], element: str) -> list[int]:
    """Such as Au_2019_north, where the rest is not known to make it something other than a grade."""
    names = roles.element_names(element) - {"or", "cut", "lead"}
    not_grades = f"{vocabulary.DERIVED} {vocabulary.AMOUNTS['tonnes'].hints}"
    headings = {place: columns.headings[place] for place in places}
    return [
        place
        for place, heading in headings.items()
        if not names.isdisjoint(heading.words[:1]) and not roles.has_word(heading, not_grades)
    ]
