"""How a fault in a case is worded and raised."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from pitplan.v1.result_pb2 import Finding
from pitplan_service.arrays import Flags, Floats, Ints

ROWS_SHOWN = 5  # of one fault in one column
NAMES_SHOWN = 8
QUOTED_LENGTH = 60

Findings = Iterator[Finding]


class InvalidCase(Exception):
    """A case cannot be solved as it stands. `findings` says why."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(f"{found.field}: {found.cause} {found.remedy}" for found in self.findings)


def finding(code: str, field: str, cause: str, remedy: str) -> Finding:
    return Finding(code=code, field=field, cause=cause, remedy=remedy)


def quoted(name: str) -> str:
    """A user's text, cut short and with control characters escaped, so that it is safe to print."""
    return repr(name if len(name) <= QUOTED_LENGTH else name[:QUOTED_LENGTH] + "...")


def listed(names: Iterable[str]) -> str:
    first = list(islice(names, NAMES_SHOWN + 1))
    return ", ".join(quoted(name) for name in first[:NAMES_SHOWN]) + (", ..." if len(first) > NAMES_SHOWN else "")


def unknown_name(kind: str, field: str, name: str, known: Sequence[str]) -> Finding:
    """`kind` is what the name should have been, such as "destination"."""
    by_lower_case = {candidate.lower(): candidate for candidate in known[:1000]}
    nearest = difflib.get_close_matches(name[:QUOTED_LENGTH].lower(), by_lower_case, n=1)
    if nearest:
        remedy = f"Did you mean {quoted(by_lower_case[nearest[0]])}?"
    else:
        remedy = f"Use one of {listed(known)}." if known else f"Define that {kind}, or leave this out."
    return finding(f"unknown_{kind.replace(' ', '_')}", field, f"There is no {kind} {quoted(name)}.", remedy)


def at_rows(code: str, field: str, values: Floats | Ints, bad: Flags, cause: str, remedy: str) -> Findings:
    """A finding for each of the first few bad rows. `cause` follows the value: "is negative"."""
    rows = np.flatnonzero(bad)
    for shown, row in enumerate(rows[:ROWS_SHOWN], start=1):
        unshown = len(rows) - shown
        more = f" The same goes for {unshown:,} more rows of this column." if shown == ROWS_SHOWN and unshown else ""
        yield finding(code, f"{field}[{row}]", f"{values[row]:g} {cause}.{more}", remedy)
