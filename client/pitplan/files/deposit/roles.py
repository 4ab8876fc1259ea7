"""What each kind of table has columns for, and how well a heading names each of those roles."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from pitplan.files.deposit import vocabulary
from pitplan.files.deposit.vocabulary import Names
from pitplan.files.tables.headings import Heading, key_of

MATERIALS = ("ore", "oi", "waste", "tcs")
NAMING_ROLES = ("cut", "predecessor", "pushback", "rock_type")
# Carried when the file has them, whether or not the case names them.
OIL_SANDS_ELEMENTS = ("bitumen", "fines")


def _also(names: Names, more: str) -> Names:
    return replace(names, plain=f"{names.plain} {more}")


BLOCK_ROLES = {
    **vocabulary.PLACE,
    **vocabulary.SIZES,
    **vocabulary.INDICES,
    "pushback": vocabulary.PUSHBACK,
    **vocabulary.AMOUNTS,
    "density": vocabulary.DENSITY,
    "volume": vocabulary.VOLUME,
    **vocabulary.SHARES,
    "rock_type": vocabulary.ROCK_TYPE,
    "cut": vocabulary.CUT,
}
CUT_ROLES = {
    "cut": _also(vocabulary.CUT, "id name"),
    **vocabulary.PLACE,
    "pushback": vocabulary.PUSHBACK,
    **vocabulary.AMOUNTS,
}
PRECEDENCE_ROLES = {"cut": _also(vocabulary.CUT, "id successor succ"), "predecessor": vocabulary.PREDECESSOR}
OUTLINE_ROLES = {
    "pushback": _also(vocabulary.PUSHBACK, "name id"),
    "x": vocabulary.PLACE["x"],
    "y": vocabulary.PLACE["y"],
}


class Likeness(IntEnum):
    """How well a heading names a role. Of several columns, the most alike takes it."""

    NONE = 0
    AFFIXED = 1
    WEAK = 2
    PLAIN = 3
    WITH_UNIT = 4
    EXACT = 5


@dataclass(frozen=True)
class Spelling:
    """A role's names, as keys of headings."""

    own: str
    plain: frozenset[str] = frozenset()
    weak: frozenset[str] = frozenset()
    affixes: str = ""
    is_grade: bool = False

    def likeness(self, heading: Heading) -> Likeness:
        if self.own in heading.keys:
            return Likeness.EXACT if len(heading.keys) == 1 else Likeness.WITH_UNIT
        if not self.plain.isdisjoint(heading.keys):
            return Likeness.PLAIN
        if not self.weak.isdisjoint(heading.keys):
            return Likeness.WEAK
        return Likeness.AFFIXED if self.affixes and any(map(self._is_affixed, heading.keys)) else Likeness.NONE

    def _is_affixed(self, key: str) -> bool:
        only_affixes = _run_of(self.affixes)
        for name in (self.own, *self.plain, *self.weak):
            before, found, after = key.partition(name) if name else ("", "", "")
            if found and only_affixes.fullmatch(before) and only_affixes.fullmatch(after):
                return True
        return False


@dataclass(frozen=True)
class Wanted:
    """The grades and quantities that a case names, each with the first key that does."""

    elements: Mapping[str, str]
    quantities: Mapping[str, str]
    # Elements to carry if the file has them.
    optional: Sequence[str] = OIL_SANDS_ELEMENTS

    @property
    def carried(self) -> list[str]:
        named = {key_of(element) for element in self.elements}
        return [*self.elements, *(element for element in self.optional if element not in named)]

    def is_relied_on(self, element: str) -> bool:
        """An element that a case only carries along may hold any measurement. With no case yet, all may matter."""
        used = [name for name, key in self.elements.items() if not key.startswith("deposit.units")]
        return element in used or not (used or self.quantities)


def grade_roles(element: str) -> list[str]:
    return [element, *(f"{material}_{element}" for material in MATERIALS)]


def spelling(role: str, names: Names) -> Spelling:
    return Spelling(key_of(role), _keys(names.plain), _keys(names.weak), names.affixes)


def spellings(roles: Mapping[str, Names], elements: Iterable[str] = ()) -> dict[str, Spelling]:
    """Those of a table's own roles, and of each element's grade in each material."""
    known = {role: spelling(role, names) for role, names in roles.items()}
    for element in elements:
        forms = [form for name in element_names(element) for form in (name, f"{name}grade", f"grade{name}")]
        for role, material in zip(grade_roles(element), ("", *MATERIALS), strict=True):
            plain = frozenset(key for form in forms for key in (material + form, form + material))
            known.setdefault(role, Spelling(key_of(role), plain, affixes=vocabulary.GRADE_AFFIXES, is_grade=True))
    return known


def element_names(element: str) -> frozenset[str]:
    key = key_of(element)
    return next((names for names in _ELEMENT_NAMES if key in names), frozenset({key}))


def is_element(key: str) -> bool:
    return any(key in names for names in _ELEMENT_NAMES)


def has_word(heading: Heading, patterns: str) -> bool:
    """Whether a word of a heading is like one of some regular expressions, which are parted by spaces."""
    return any(re.fullmatch("|".join(patterns.split()), word) for word in heading.words)


def _keys(names: str) -> frozenset[str]:
    return frozenset(map(key_of, names.split()))


@functools.cache
def _run_of(affixes: str) -> re.Pattern[str]:
    patterns = (affix if affix.isascii() else key_of(affix) for affix in affixes.split())
    return re.compile(f"(?:{'|'.join(patterns)}){{0,3}}")


_ELEMENT_NAMES = [_keys(f"{symbol} {others}") for symbol, others in vocabulary.ELEMENTS.items()]
