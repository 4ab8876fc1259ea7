"""Reads a study file: a base case, and the runs that change it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pitplan.files import CaseError, Problem
from pitplan.files.case.toml import read_toml
from pitplan.options import fault
from pitplan.problems import Log, nearest

VERSION = 1
MOST_RUNS = 200
KEYS = ("version", "name", "case", "options", "variants", "sweeps")
DEVICE_NAMES = re.compile(r"(?i)con|prn|aux|nul|com\d|lpt\d")


@dataclass(frozen=True)
class Run:
    name: str
    case_file: Path
    overrides: Mapping[str, Any]  # by dotted key; None removes the key
    options: Mapping[str, Any]
    sweep: str = ""
    step: tuple[str, Any] = ("", None)  # in a sweep: its first key, and this run's value of it

    @property
    def folder(self) -> str:
        """The name, made safe on every file system."""
        name = re.sub(r"[^\w-]+", "_", self.name)[:60]
        return f"{name}_" if not name or DEVICE_NAMES.fullmatch(name) else name


@dataclass(frozen=True)
class Study:
    file: Path
    name: str
    runs: list[Run]


def read_study(path: Path) -> Study:
    return StudyReader(path).read()


class StudyReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[Problem] = []
        self.variants: dict[str, Run] = {}

    def read(self) -> Study:
        document = self.document()
        for key in sorted(document.keys() - KEYS):
            advice = f"Did you mean {near}?" if (near := nearest(key, KEYS)) else f"A study has {', '.join(KEYS)}"
            self.report(key, "This key is unknown", advice)
        if "case" not in document:
            self.report("case", "The base case is not named", 'Add a line such as case = "case.toml"')
        shared: dict[str, Any] = {key: document[key] for key in ("case", "options") if key in document}
        base = self.changed(Run("", self.path, {}, {}), dict(flattened(shared)), "")
        for name, changes in self.tables(document, "variants"):
            self.variants[name] = self.variant(name, changes, base)
        runs = list(self.variants.values())
        for name, changes in self.tables(document, "sweeps"):
            runs += self.sweep(name, changes, base)
        self.check_runs(runs)
        if self.problems:
            raise CaseError(dict.fromkeys(self.problems))
        return Study(self.path, str(document.get("name", self.path.stem)), runs)

    def document(self) -> dict[str, Any]:
        document = read_toml(self.path, Log())
        version = document.get("version", VERSION)
        if version != VERSION:
            is_newer = isinstance(version, int | float) and version > VERSION
            remedy = "Upgrade pitplan" if is_newer else f"Write it as a bare number: version = {VERSION}"
            self.report("version", f"This release reads studies of version {VERSION}", remedy)
            raise CaseError(self.problems)
        return document

    def tables(self, document: Mapping[str, Any], section: str) -> Iterator[tuple[str, dict[str, Any]]]:
        tables = document.get(section, {})
        if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
            self.report(section, "This must hold named tables", f"Write each under [{section}.NAME]")
            return
        for name, table in tables.items():
            yield name, dict(flattened(table))

    def variant(self, name: str, changes: dict[str, Any], base: Run) -> Run:
        place = f"variants.{name}."
        return self.changed(replace(self.starting_point(changes, base, place), name=name), changes, place)

    def sweep(self, name: str, changes: dict[str, Any], base: Run) -> list[Run]:
        place = f"sweeps.{name}."
        start = self.starting_point(changes, base, place)
        lengths = {len(values) if isinstance(values, list) else 0 for values in changes.values()}
        if len(lengths) != 1 or 0 in lengths:
            self.report(place[:-1], "Each key needs a list with one value for each run, all of the same length")
            return []
        runs = []
        for number, values in enumerate(zip(*changes.values(), strict=True), 1):
            step = dict(zip(changes, values, strict=True))
            run = replace(start, name=f"{name}-{number}", sweep=name, step=next(iter(step.items())))
            runs.append(self.changed(run, dict(flattened(step)), place))
        return runs

    def starting_point(self, changes: dict[str, Any], base: Run, place: str) -> Run:
        """Takes `based_on` and `remove` out of `changes`, and applies them."""
        if (name := changes.pop("based_on", None)) is not None:
            if str(name) not in self.variants:
                self.report(f"{place}based_on", f"No earlier variant is called {name}")
            base = self.variants.get(str(name), base)
        keys = changes.pop("remove", [])
        if not isinstance(keys, list) or not all(isinstance(key, str) for key in keys):
            self.report(f"{place}remove", 'This must be a list of keys, such as ["deposit.direction"]')
            return base
        return replace(base, overrides=overlaid(base.overrides, dict.fromkeys(keys)))

    def changed(self, run: Run, changes: Mapping[str, Any], place: str) -> Run:
        case_file, overrides, options = run.case_file, {}, dict(run.options)
        for key, value in changes.items():
            section, _, name = key.partition(".")
            if section == "options":
                options[name] = value
                if text := fault(name, value):
                    self.report(place + key, f"This {text}")
            elif section != "case":
                overrides[key] = value
            elif name or not isinstance(value, str) or not value.isprintable():
                self.report(place + section, "This must be a file's name", "Put a Windows path in single quotes")
            else:
                case_file = self.path.parent / value.replace("\\", "/")
        return replace(run, case_file=case_file, overrides=overlaid(run.overrides, overrides), options=options)

    def check_runs(self, runs: list[Run]) -> None:
        if not runs and not self.problems:
            self.report("variants", "The study has no runs", "Add a [variants.NAME] or [sweeps.NAME] table")
        if len(runs) > MOST_RUNS:
            self.report("sweeps", f"The study has {len(runs):,} runs, and may have {MOST_RUNS}")
        owners: dict[str, Run] = {}
        for run in runs:
            if (owner := owners.setdefault(run.folder.casefold(), run)) is not run:
                self.report("variants", f"Runs {owner.name} and {run.name} would share a folder", "Rename one")

    def report(self, key: str, cause: str, remedy: str = "") -> None:
        self.problems.append(Problem("bad_study", cause, remedy, file=str(self.path), key=key))


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def overlaid(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Overrides are applied in order, so a key that is set again must move to the end."""
    return {key: value for key, value in earlier.items() if key not in later} | dict(later)
