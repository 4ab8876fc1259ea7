"""One fault or warning, and its place."""

from dataclasses import dataclass

from pitplan.problems.wording import printable


@dataclass(frozen=True)
class Problem:
    """One fault or warning. `row` counts lines from 1 as an editor does; `key` is a dotted case-file key."""

    code: str
    cause: str
    remedy: str = ""
    file: str = ""
    row: int | None = None
    column: str = ""
    key: str = ""

    @property
    def place(self) -> str:
        row = f"row {self.row}" if self.row is not None else ""
        column = f"column {self.column}" if self.column else ""
        return ", ".join(part for part in (self.file, row, column, self.key) if part)

    def __str__(self) -> str:
        text = " ".join(_sentence(part) for part in (self.cause, self.remedy) if part)
        return printable(f"{self.place}: {text}" if self.place else text)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
