"""A case as read, which can say where in the files each part of its message came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from pitplan.problems.places import is_within, key_of_field
from pitplan.problems.problem import Problem
from pitplan.v1 import case_pb2

# Stands among the places left out when something that other keys may name is missing.
REFERENCES = "(references)"
_ABOUT_REFERENCES = ("unknown_", "missing", "material_not_taken", "no_ore", "impossible_blend", "plan_does_not_fit")


class FindingLike(Protocol):
    @property
    def code(self) -> str: ...
    @property
    def field(self) -> str: ...
    @property
    def cause(self) -> str: ...
    @property
    def remedy(self) -> str: ...


@dataclass(frozen=True)
class Origin:
    """Where a packed column came from: its file, its name there, and the row of each entry."""

    file: str
    column: str = ""
    rows: Sequence[int] | Any = ()


@dataclass(frozen=True, repr=False)
class LoadedCase:
    """The message to send, what was noticed on the way, and the files that were read."""

    message: case_pb2.Case
    warnings: list[Problem] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    _file: str = ""
    _origins: dict[str, Origin] = field(default_factory=dict)
    # In a partial case: the keys and fields that were left out for being at fault.
    _left_out: tuple[str, ...] = ()
    _faults: tuple[Problem, ...] = ()

    def __repr__(self) -> str:
        return f"LoadedCase({self.message.name!r}, {self.message.periods} periods)"

    def locate(self, finding: FindingLike) -> Problem:
        """Give a finding of the server's the file and the row or key that it is about."""
        problem = Problem(finding.code, finding.cause, finding.remedy)
        path = finding.field.removeprefix("case.")
        for prefix in sorted(self._origins, key=len, reverse=True):
            if is_within(path, prefix):
                origin = self._origins[prefix]
                return replace(problem, file=origin.file, column=origin.column, row=_row(origin, path[len(prefix) :]))
        key = "" if self.message.minelib else key_of_field(self.message, path)
        return replace(problem, file=self._file, key=key)

    def further_problems(self, findings: Iterable[FindingLike]) -> list[Problem]:
        """For a `CaseError.partial`: the server's findings, less those that may only follow from the known faults."""
        located = ((finding.field, self.locate(finding)) for finding in findings)
        return [problem for path, problem in located if not self._may_follow(path, problem)]

    def _may_follow(self, path: str, problem: Problem) -> bool:
        if problem.row and any((fault.file, fault.row) == (problem.file, problem.row) for fault in self._faults):
            return problem.code != "precedence_cycle"
        if REFERENCES in self._left_out and problem.code.startswith(_ABOUT_REFERENCES):
            return True
        places = (problem.key or path, path)
        return any(is_within(place, part) or is_within(part, place) for place in places for part in self._left_out)


def _row(origin: Origin, rest: str) -> int | None:
    index = re.fullmatch(r"(?:\.\w+)?\[(\d+)\]", rest)
    return int(origin.rows[int(index[1])]) if index and int(index[1]) < len(origin.rows) else None
