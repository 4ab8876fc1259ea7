"""Problems gathered as files are read, and raised together."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pitplan.problems.base import PitplanError
from pitplan.problems.loaded import LoadedCase
from pitplan.problems.problem import Problem

ROWS_SHOWN = 10


class CaseError(PitplanError):
    """The files cannot be taken as they are. `problems` lists every fault found.

    `partial` is the case without its faulty parts, where one could be made. It is only for finding further faults.
    """

    def __init__(self, problems: Iterable[Problem], partial: LoadedCase | None = None) -> None:
        self.problems = list(problems)
        self.partial = partial
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


@dataclass
class Log:
    """Gathers problems, so that all are reported at once."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note a step's failure and go on to the next step."""
        try:
            yield
        except CaseError as error:
            self.errors += [problem for problem in error.problems if problem not in self.errors]

    def raise_errors(self) -> None:
        if self.errors:
            raise CaseError(self.errors)


def first_few(rows: Iterable[int], count: int, describe: Callable[[int], Problem]) -> list[Problem]:
    """A problem for each of the first rows at fault, and one that counts the rest."""
    problems = [describe(int(row)) for _, row in zip(range(ROWS_SHOWN), rows, strict=False)]
    if count > len(problems):
        last = problems[-1]
        cause = f"{count - len(problems):,} more rows have the same fault"
        problems.append(Problem(last.code, cause, file=last.file, column=last.column))
    return problems
