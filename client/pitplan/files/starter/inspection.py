"""How a table is read: its columns and their roles, its grid, and what is wrong with it."""

import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pitplan.files.case import agreement
from pitplan.files.case.checking import check_keys
from pitplan.files.case.toml import override, read_toml
from pitplan.files.deposit import roles
from pitplan.files.deposit.blocks import BlockModel, read_blocks
from pitplan.files.deposit.columns import Columns, without_nulls
from pitplan.files.deposit.cuts import CutTable, read_cuts
from pitplan.files.deposit.reading import Sources, open_deposit
from pitplan.files.deposit.tonnage import rock_of
from pitplan.files.minelib.reading import is_minelib
from pitplan.files.starter.metals import VALUE, guess_grades, value_columns
from pitplan.files.tables.labels import read_labels
from pitplan.files.tables.numbers import parse_numbers
from pitplan.problems import CaseError, Log, Problem

_NAMES_SHOWN = 8


@dataclass(frozen=True)
class ColumnSummary:
    """`min` and `max` are as the file has them. A column of text has `values`, its first few, in their place."""

    role: str | None
    unit: str | None
    nulls: int
    min: float | None = None
    max: float | None = None
    values: list[str] | None = None


@dataclass(frozen=True)
class Inspection:
    """What could not be worked out is None, and `problems` says why."""

    file: str
    # "blocks" or "cuts".
    kind: str
    format: dict[str, str]
    # Rows of data, air and sub-blocks included.
    blocks: int
    columns: dict[str, ColumnSummary]
    warnings: list[Problem]
    problems: list[Problem]
    # The parent's, in `length_unit`.
    block_size: list[float] | None = None
    # Cells along the grid's x, y and z.
    grid: list[int] | None = None
    origin: list[float] | None = None
    azimuth: float | None = None
    length_unit: str | None = None
    sub_blocks: int | None = None
    # Blocks with no rock, or left out for a reason that a warning gives.
    left_out: int | None = None
    tonnes: float | None = None
    pushbacks: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Survey:
    """A table read with no case, or with only a case's [deposit]."""

    source: Path
    # The [deposit] keys that it was read with, guesses included.
    settings: dict[str, Any]
    columns: Columns
    wanted: roles.Wanted
    kind: str
    rock: BlockModel | CutTable | None


def inspect_file(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Inspection:
    """Inspect a block model or a table of cuts, or that of a case file. `settings` are dotted keys of [deposit].

    Raises `CaseError` only if the file cannot be read as a table at all.
    """
    return summarise(survey(Path(path), settings or {}))


def survey(path: Path, settings: Mapping[str, Any]) -> Survey:
    log = Log()
    is_case = path.suffix.lower() == ".toml"
    mapping = _mapping(path, is_case, settings)
    case = check_keys(mapping, str(path) if is_case else "", log).case
    wanted = agreement.wanted_columns(case)
    if not is_case:
        named = [role for role in case.deposit.columns if not _is_role(role, wanted)]
        quantities = {VALUE: "mining.value_column"} if VALUE in named else {}
        elements = [role for role in named if role not in quantities]
        wanted = roles.Wanted(wanted.elements, quantities, (*roles.OIL_SANDS_ELEMENTS, *elements))
    log.errors += agreement.deposit_disagreements(case.deposit, wanted)
    log.raise_errors()
    sources = Sources(path.parent if is_case else Path())
    kind = "blocks" if case.deposit.cuts is None else "cuts"
    source = sources.find(getattr(case.deposit, kind)) if is_case else path
    columns = open_deposit(source, kind, case.deposit, wanted, log)
    if not is_case:
        kind, wanted, columns = _with_guesses(columns, mapping["deposit"], wanted)
    rock: BlockModel | CutTable | None = None
    with log.gathering():
        outlines = sources.find(case.deposit.pushbacks)
        classifies = case.materials is not None and bool(case.materials.ore)
        rock = (
            read_cuts(columns, wanted, outlines)
            if kind == "cuts"
            else read_blocks(columns, wanted, outlines, sources.surfaces(case.deposit), classifies)
        )
    return Survey(source, mapping["deposit"], columns, wanted, kind, rock)


def summarise(surveyed: Survey) -> Inspection:
    columns, rock = surveyed.columns, surveyed.rock
    table = columns.table
    summaries: dict[str, ColumnSummary] = {}
    for place, name in enumerate(table.names):
        is_distinct = name and name not in summaries
        summaries[name if is_distinct else f"{name} (column {place + 1})".strip()] = _summary(columns, place)
    found: dict[str, Any] = _about_grid(rock) if isinstance(rock, BlockModel) else {}
    if rock is not None:
        found["tonnes"] = float(rock_of(rock.tonnes).sum()) if rock.tonnes else None
        found["pushbacks"] = rock.pushbacks.names
    log = columns.log
    return Inspection(
        table.request.file, surveyed.kind, table.form, len(table), summaries, log.warnings, log.errors, **found
    )


def _mapping(path: Path, is_case: bool, settings: Mapping[str, Any]) -> dict[str, Any]:
    if is_minelib(path):
        raise CaseError([Problem("unknown_format", "Is a whole case, not a table", "Use pitplan check", str(path))])
    mapping = read_toml(path, Log()) if is_case else {"periods": 1, "discount_rate": 0, "deposit": {"blocks": "blocks"}}
    override(mapping, {f"deposit.{key.removeprefix('deposit.')}": value for key, value in settings.items()})
    return mapping


def _is_role(name: str, wanted: roles.Wanted) -> bool:
    return name in roles.BLOCK_ROLES or any(name in roles.grade_roles(element) for element in wanted.carried)


def _with_guesses(
    columns: Columns, settings: dict[str, Any], wanted: roles.Wanted
) -> tuple[str, roles.Wanted, Columns]:
    """With no case to go by: whether the rows are cuts, and which columns are grades or values."""
    if any(re.fullmatch("predecessors?", name, re.IGNORECASE) for name in columns.table.names):
        cause = "Is a table of precedence, which has a meaning only beside its cuts"
        raise columns.refuse("unknown_format", cause, "Name both in a case, and use pitplan check")
    grades = guess_grades(columns, wanted)
    named = {**grades, **settings.get("columns", {})}
    has_grade = grades or any(role in columns for element in wanted.carried for role in roles.grade_roles(element))
    if not has_grade and VALUE not in named and len(values := value_columns(columns)) == 1:
        named[VALUE] = values[0]
    if named:
        settings["columns"] = named
    quantities = {VALUE: "mining.value_column"} if named.get(VALUE) else {}
    wanted = roles.Wanted(wanted.elements, quantities, tuple(dict.fromkeys([*grades, *wanted.optional])))
    is_sized = "dx" in columns or columns.settings.block_size is not None
    is_cuts = "cut" in columns and "ore" in columns and not is_sized and _is_unique(columns, "cut")
    known = roles.spellings(roles.CUT_ROLES if is_cuts else roles.BLOCK_ROLES, wanted.carried)
    return "cuts" if is_cuts else "blocks", wanted, Columns(columns.table, known, named, columns.settings)


def _is_unique(columns: Columns, role: str) -> bool:
    """Nearly so, for a repeated id is a fault in a table of cuts, not a sign of a block model."""
    return len(read_labels(columns.table, columns.place(role)).names) > 0.75 * len(columns.table)


def _about_grid(model: BlockModel) -> dict[str, Any]:
    grid = model.grid
    return {
        "block_size": list(grid.lattice.size),
        "grid": list(grid.shape),
        "origin": [round(value, 4) + 0.0 for value in grid.lattice.corner],
        "azimuth": grid.lattice.azimuth,
        "length_unit": grid.length_unit,
        "sub_blocks": None if grid.share is None else int((grid.share < 0.99).sum()),
        "left_out": int((~model.is_solid).sum()),
    }


def _summary(columns: Columns, place: int) -> ColumnSummary:
    role, unit = columns.role_at(place), columns.written_unit(place) or None
    try:
        numbers = parse_numbers(columns.table, place, columns.settings.null_values)
    except CaseError:  # its decimal mark is in doubt, which is reported if the column matters
        numbers = None
    if numbers is None or role in roles.NAMING_ROLES or numbers.is_bad.sum() > np.isfinite(numbers.values).sum():
        labels = read_labels(columns.table, place)
        names = [name[:40] for name in labels.names if name][: _NAMES_SHOWN + 1]
        shown = [*names[:_NAMES_SHOWN], "..."] if len(names) > _NAMES_SHOWN else names
        return ColumnSummary(role, unit, int(labels.among([""]).sum()), values=shown)
    values = numbers.values if role in ("x", "y", "z") else without_nulls(numbers.values, columns.settings.null_values)
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (None, None)
    unit = "%" if numbers.has_percent is not None else unit
    return ColumnSummary(role, unit, len(values) - len(known) - int(numbers.is_bad.sum()), low, high)
