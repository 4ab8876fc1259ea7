"""Rules on the names that a case gives, and on its references to them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice

from pitplan_service.deposit.blocks import grade_column
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.findings import ROWS_SHOWN, Findings, finding, listed, quoted, unknown_name

LONGEST_NAME = 256
# Control characters, line separators, the marks that reorder text on a screen, and two that XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def check_text(field: str, name: str) -> Findings:
    if len(name) > LONGEST_NAME:
        cause = f"{quoted(name)} has {len(name):,} characters."
        yield finding("name_too_long", field, cause, f"Use at most {LONGEST_NAME}.")
    elif _UNPRINTABLE.search(name):
        yield finding("control_character", field, f"{quoted(name)} holds a control character.", "Take it out.")


def check_names(field: str, names: Sequence[str], kind: str) -> Findings:
    """Each is printable text, and unlike the others. `field` has {} for the index."""
    is_sound = (
        len(set(names)) == len(names)
        and all(map(str.strip, names))
        and max(map(len, names), default=0) <= LONGEST_NAME
        and not _UNPRINTABLE.search("".join(names))
    )
    if not is_sound:
        yield from islice(_faults_in_names(field, names, kind), 4 * ROWS_SHOWN)


def check_known(field: str, names: Iterable[str], known: Collection[str], kind: str) -> Findings:
    """`field` has {} for the index."""
    for at, name in enumerate(names):
        if name not in known:
            yield unknown_name(kind, field.format(at), name, list(known))


def check_grade_column(field: str, grades: Mapping[str, object], material: Material, element: str) -> Findings:
    if grade_column(grades, material, element):
        return
    prefix = f"{material.name.lower()}_"
    missing = unknown_name("grade column", field, element, [name.removeprefix(prefix) for name in grades])
    missing.cause = f"The deposit has no grade column {quoted(prefix + element)} or {quoted(element)}."
    if not missing.remedy.startswith("Did you mean"):
        missing.remedy = f"Add it to the deposit, which has {listed(grades) or 'no grade columns'}."
    yield missing


def _faults_in_names(field: str, names: Sequence[str], kind: str) -> Findings:
    seen: set[str] = set()
    for at, name in enumerate(names):
        if not name.strip():
            yield finding("empty_name", field.format(at), f"This {kind} has no name.", "Give it one.")
        elif name in seen:
            code = "duplicate_id" if kind == "cut" else "duplicate_name"
            cause = f"The {kind} {quoted(name)} is given more than once."
            yield finding(code, field.format(at), cause, "Rename one, or take it out.")
        else:
            yield from check_text(field.format(at), name)
        seen.add(name)
