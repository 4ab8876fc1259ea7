"""The lines of a MineLib file: settings, and sections of numbers."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pitplan.files import contents
from pitplan.problems import CaseError, Problem, nearest, quoted

SETTINGS = (
    "NAME",
    "TYPE",
    "NBLOCKS",
    "NPERIODS",
    "NDESTINATIONS",
    "NRESOURCE_SIDE_CONSTRAINTS",
    "NGENERAL_SIDE_CONSTRAINTS",
    "DISCOUNT_RATE",
)
SECTIONS = (
    "OBJECTIVE_FUNCTION",
    "RESOURCE_CONSTRAINT_LIMITS",
    "RESOURCE_CONSTRAINT_COEFFICIENTS",
    "GENERAL_CONSTRAINT_LIMITS",
    "GENERAL_CONSTRAINT_COEFFICIENTS",
)
_KEY = re.compile(r"({})\b[\s:]*(.*)".format("|".join(SETTINGS + SECTIONS).replace("_", r"[_\s]+")), re.IGNORECASE)
_MOST_PROBLEMS = 50

Line = tuple[int, str]


class BadLine(ValueError):
    pass


@dataclass
class MineLibText:
    file: str
    settings: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    has_eof: bool = False

    def lack(self, cause: str, effect: str, is_cut_short: bool) -> None:
        """The format allows lines to be absent, but that is also what a file that was cut short looks like."""
        if is_cut_short:
            self.fault(cause, "The file seems to have been cut short. If it is whole, add those lines")
        else:
            self.warnings.append(Problem("absent_lines", f"{cause}, so {effect}", file=self.file))

    def fault(self, cause: str, remedy: str, row: int | None = None) -> None:
        self.problems.append(Problem("bad_minelib", cause, remedy, self.file, row))
        if len(self.problems) >= _MOST_PROBLEMS:
            raise CaseError([*self.problems, Problem("bad_minelib", "Reading stopped here", file=self.file, row=row)])

    def each(self, lines: list[Line], form: str, take: Callable[[int, list[str]], None]) -> None:
        """Hand each line's fields to `take`, noting the lines that it refuses."""
        for row, text in lines:
            try:
                take(row, text.replace(":", " ").split())
            except BadLine as error:
                self.fault(str(error), f"A line here is: {form}", row)

    def count(self, key: str, least: int, most: int, default: int | None = None) -> int:
        if key not in self.settings:
            if default is None:
                self.fault(f"{key} is missing", f"Add a line {key}: with its value")
            return default or least
        row, text = self.settings[key]
        if not re.fullmatch(r"[0-9]{1,18}", text) or not least <= int(text) <= most:
            self.fault(f"{key} is {quoted(text)}", f"Give a whole number from {least} to the limit of {most:,}", row)
            return least
        return int(text)


def lines_of(path: Path) -> Iterator[Line]:
    for row, line in enumerate(contents.read_text(path)[0].split("\n"), 1):
        if text := line.partition("%")[0].strip():
            yield row, text


def read_sections(path: Path) -> MineLibText:
    text = MineLibText(str(path))
    section: list[Line] | None = None
    for row, line in lines_of(path):
        if text.has_eof:
            text.fault("There is more after EOF", "Take out the EOF line, or what follows it", row)
            break
        if line.upper() == "EOF":
            text.has_eof = True
        elif line[0].isalpha():
            section = _start_key(text, row, line)
        elif section is None:
            text.fault("These numbers are in no section", "Put a line such as OBJECTIVE_FUNCTION: above them", row)
            section = []
        else:
            section.append((row, line))
    return text


def _start_key(text: MineLibText, row: int, line: str) -> list[Line] | None:
    """Note a setting, or open a section and return its lines."""
    match = _KEY.fullmatch(line)
    if not match:
        word = line.partition(":")[0]
        guess = nearest(word, SETTINGS + SECTIONS)
        text.fault(f"Unknown key {quoted(word)}", f"Did you mean {guess}?" if guess else "Start a comment with %", row)
        return []
    key = re.sub(r"[_\s]+", "_", match[1].upper())
    if key in text.settings or key in text.sections:
        text.fault(f"{key} is given twice", "Keep one", row)
    if key in SETTINGS:
        text.settings[key] = (row, match[2])
        return None
    return text.sections.setdefault(key, [(row, match[2])] if match[2] else [])


def expect(fields: list[str], count: int) -> None:
    if len(fields) != count:
        raise BadLine(f"The line has {len(fields)} fields, not {count}")


def index(text: str, count: int, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text) < count):
        raise BadLine(f"There is no {what} {quoted(text)}: the file has {count:,}, counted from 0")
    return int(text)


def number(text: str, infinite: bool = False) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text or (math.isinf(value) and not infinite):
        raise BadLine(f"{quoted(text)} is not a number")
    return value
