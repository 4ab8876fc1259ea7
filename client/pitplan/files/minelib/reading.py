"""MineLib's .upit, .cpit and .pcpsp problems as cases: each block is a whole cut of one tonne of ore."""

import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitplan.files import contents, limits
from pitplan.files.minelib.text import BadLine, MineLibText, expect, index, lines_of, number, read_sections
from pitplan.files.packing import Floats, Ints, add_column, put_doubles, put_indices
from pitplan.problems import CaseError, LoadedCase, Log, Origin, Problem, listed, quoted
from pitplan.v1 import case_pb2, deposit_pb2

SUFFIXES = (".upit", ".cpit", ".pcpsp")


@dataclass(frozen=True)
class _Sizes:
    blocks: int
    periods: int
    destinations: int
    resources: int
    general: int
    has_destinations: bool


def is_minelib(path: Path) -> bool:
    return _uncompressed_name(path).suffix.lower() in SUFFIXES


def read_minelib(path: Path) -> LoadedCase:
    kind = _uncompressed_name(path).suffix[1:].upper()
    text = read_sections(path)
    sizes = _sizes(text, kind)
    case = case_pb2.Case(
        name=text.settings.get("NAME", (0, path.stem))[1],
        periods=sizes.periods,
        discount_rate=0 if kind == "UPIT" else _discount_rate(text),
        cash_at_period_start=True,
        route_all_ore=sizes.has_destinations,
        minelib=True,
    )
    case.deposit.whole_cuts = True
    origins = {}
    precedence_path = _precedence_path(path)
    log = Log()
    with log.gathering():
        origins["deposit.cuts"] = Origin(str(path), rows=_put_values(case, text, sizes))
        _put_resources(case, text, sizes)
        _put_general_constraints(case, text, sizes)
        Log(text.problems).raise_errors()
    with log.gathering():
        rows = _put_precedence(case.deposit.cuts.precedence, precedence_path, sizes.blocks, text.warnings)
        origins["deposit.cuts.precedence"] = Origin(str(precedence_path), rows=rows)
    log.raise_errors()
    return LoadedCase(case, text.warnings, [path, precedence_path], str(path), origins)


def _uncompressed_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _precedence_path(path: Path) -> Path:
    name = _uncompressed_name(path).with_suffix(".prec").name
    plain, compressed = contents.find(name, path.parent), contents.find(f"{name}.gz", path.parent)
    return compressed if compressed.exists() and not plain.exists() else plain


def _sizes(text: MineLibText, kind: str) -> _Sizes:
    row, stated = text.settings.get("TYPE", (None, kind))
    if stated.upper() != kind:
        text.fault(f"TYPE is {quoted(stated)}, but the file is named as a {kind}", "Make the two agree", row)
    known = len(text.problems)
    routes = kind == "PCPSP"
    sizes = _Sizes(
        blocks=text.count("NBLOCKS", 1, limits.ROWS),
        periods=1 if kind == "UPIT" else text.count("NPERIODS", 1, limits.MINELIB_PERIODS),
        destinations=text.count("NDESTINATIONS", 1, limits.COLUMNS) if routes else 1,
        resources=0 if kind == "UPIT" else text.count("NRESOURCE_SIDE_CONSTRAINTS", 0, limits.MINELIB_LIMITS),
        general=text.count("NGENERAL_SIDE_CONSTRAINTS", 0, limits.MINELIB_LIMITS, default=0) if routes else 0,
        has_destinations=routes,
    )
    values = len(text.sections.get("OBJECTIVE_FUNCTION", []))
    if len(text.problems) == known and values != sizes.blocks:
        cause = f"OBJECTIVE_FUNCTION has {values:,} lines, but NBLOCKS is {sizes.blocks:,}"
        text.fault(cause, "Give each block one line. The file may have been cut short")
    if len(text.problems) > known:
        raise CaseError(text.problems)
    _check_room(text, sizes, sizes.destinations)
    return sizes


def _check_room(text: MineLibText, sizes: _Sizes, columns: int) -> None:
    if sizes.blocks * columns > limits.MINELIB_VALUES:
        raise contents.too_large(text.file, f"{limits.MINELIB_VALUES:,} values and coefficients")


def _discount_rate(text: MineLibText) -> float:
    row, rate = text.settings.get("DISCOUNT_RATE", (None, ""))
    try:
        return number(rate)
    except BadLine:
        text.fault(f"DISCOUNT_RATE is {quoted(rate) if rate else 'missing'}", "Give it as in DISCOUNT_RATE: 0.1", row)
        return 0


def _put_values(case: case_pb2.Case, text: MineLibText, sizes: _Sizes) -> Ints:
    """Returns the line of each block."""
    values = np.zeros((sizes.destinations, sizes.blocks))
    rows = np.zeros(sizes.blocks, dtype=np.int64)

    def take(row: int, fields: list[str]) -> None:
        expect(fields, 1 + sizes.destinations)
        block = index(fields[0], sizes.blocks, "block")
        if rows[block]:
            raise BadLine(f"Block {block} already has a value, in row {rows[block]}")
        rows[block] = row
        values[:, block] = [number(value) for value in fields[1:]]

    text.each(text.sections["OBJECTIVE_FUNCTION"], "block, then a value for each destination", take)
    cuts = case.deposit.cuts
    cuts.id.extend(map(str, range(sizes.blocks)))
    put_doubles(cuts, "ore", np.ones(sizes.blocks))
    if sizes.has_destinations:
        for destination, column in enumerate(values):
            name = f"value_{destination}"
            add_column(cuts.quantities, name, column)
            case.destinations.add(name=str(destination)).intakes.add(
                material=deposit_pb2.MATERIAL_ORE, value_column=name
            )
    else:
        add_column(cuts.quantities, "value", values[0])
        case.mining.value_column = "value"
    return rows


def _coefficients(
    text: MineLibText, section: str, sizes: _Sizes, axes: dict[str, int]
) -> dict[tuple[int, ...], Floats]:
    """A column over the blocks for each combination of `axes` that the section mentions."""
    columns: dict[tuple[int, ...], Floats] = {}

    def take(_row: int, fields: list[str]) -> None:
        expect(fields, len(axes) + 2)
        block = index(fields[0], sizes.blocks, "block")
        key = tuple(index(field, count, axis) for field, (axis, count) in zip(fields[1:-1], axes.items(), strict=True))
        if key not in columns:
            _check_room(text, sizes, len(columns) + 1)
            columns[key] = np.full(sizes.blocks, np.nan)
        if not math.isnan(columns[key][block]):
            raise BadLine("This coefficient is given twice")
        columns[key][block] = number(fields[-1])

    text.each(text.sections.get(section, []), f"block {' '.join(axes)} amount", take)
    return {key: np.nan_to_num(columns[key]) for key in sorted(columns)}


def _bounds(text: MineLibText, section: str, axes: dict[str, int]) -> tuple[Floats, Floats]:
    least, most = np.full(tuple(axes.values()), np.nan), np.full(tuple(axes.values()), np.nan)

    def take(_row: int, fields: list[str]) -> None:
        sense = fields[len(axes)].upper() if len(fields) > len(axes) else ""
        if sense not in ("L", "G", "I"):
            raise BadLine(f"The kind of limit is {quoted(sense)}, not L, G or I")
        expect(fields, len(axes) + (3 if sense == "I" else 2))
        key = tuple(index(field, count, axis) for field, (axis, count) in zip(fields, axes.items(), strict=False))
        if not math.isnan(least[key]):
            raise BadLine("This limit is given twice")
        least[key] = -math.inf if sense == "L" else number(fields[len(axes) + 1], infinite=True)
        most[key] = math.inf if sense == "G" else number(fields[-1], infinite=True)

    known = len(text.problems)
    text.each(text.sections.get(section, []), f"{' '.join(axes)} L|G|I limit [limit]", take)
    if len(text.problems) == known and np.isnan(least).any():
        missing = listed((" ".join(map(str, key)) for key in np.argwhere(np.isnan(least))[:6]), 5)
        cause = f"{section} has no line for {' and '.join(axes)} {missing}"
        text.lack(cause, "there is no limit there", is_cut_short=not text.has_eof or bool(np.isnan(least).all()))
    return np.where(np.isnan(least), -math.inf, least), np.where(np.isnan(most), math.inf, most)


def _add_term(case: case_pb2.Case, limit: case_pb2.Limit, amounts: Floats, to: int | None, period: int = 0) -> None:
    column = limit.name + ("" if to is None else f"_to_{to}") + (f"_in_{period - 1}" if period else "")
    add_column(case.deposit.cuts.quantities, column, amounts)
    if to is None:
        measure = case_pb2.Measure(material=deposit_pb2.MATERIAL_ROCK, column=column)
    else:
        measure = case_pb2.Measure(material=deposit_pb2.MATERIAL_ORE, destinations=[str(to)], column=column)
    limit.terms.add(measure=measure, period=period)


def _add_limits(case: case_pb2.Case, name: str, least: Floats, most: Floats, total: bool) -> list[case_pb2.Limit]:
    return [
        case.limits.add(
            name=f"{name}_{number}",
            min=np.atleast_1d(low).tolist() if (low > -math.inf).any() else [],
            max=np.atleast_1d(high).tolist() if (high < math.inf).any() else [],
            total=total,
        )
        for number, (low, high) in enumerate(zip(least, most, strict=True))
    ]


def _settle_unused(
    case: case_pb2.Case, text: MineLibText, sizes: _Sizes, added: list[case_pb2.Limit], section: str
) -> None:
    unused = [limit for limit in added if not limit.terms]
    if unused and not text.problems:
        cause = f"{section} has no line for {listed((limit.name for limit in unused), 5)}"
        text.lack(cause, "nothing counts towards it", is_cut_short=not text.has_eof)
        _check_room(text, sizes, len(case.deposit.cuts.quantities) + len(unused))
        for limit in unused:
            _add_term(case, limit, np.zeros(sizes.blocks), None)


def _put_resources(case: case_pb2.Case, text: MineLibText, sizes: _Sizes) -> None:
    least, most = _bounds(text, "RESOURCE_CONSTRAINT_LIMITS", {"resource": sizes.resources, "period": sizes.periods})
    resources = _add_limits(case, "resource", least, most, total=False)
    axes = ({"destination": sizes.destinations} if sizes.has_destinations else {}) | {"resource": sizes.resources}
    for key, amounts in _coefficients(text, "RESOURCE_CONSTRAINT_COEFFICIENTS", sizes, axes).items():
        _add_term(case, resources[key[-1]], amounts, key[0] if sizes.has_destinations else None)
    _settle_unused(case, text, sizes, resources, "RESOURCE_CONSTRAINT_COEFFICIENTS")


def _put_general_constraints(case: case_pb2.Case, text: MineLibText, sizes: _Sizes) -> None:
    least, most = _bounds(text, "GENERAL_CONSTRAINT_LIMITS", {"row": sizes.general})
    rows = _add_limits(case, "general", least, most, total=True)
    axes = {"destination": sizes.destinations, "period": sizes.periods, "row": sizes.general}
    columns = _coefficients(text, "GENERAL_CONSTRAINT_COEFFICIENTS", sizes, axes)
    for (destination, period, row), amounts in columns.items():
        _add_term(case, rows[row], amounts, destination, period + 1)
    _settle_unused(case, text, sizes, rows, "GENERAL_CONSTRAINT_COEFFICIENTS")


def _put_precedence(precedence: deposit_pb2.Precedence, path: Path, blocks: int, warnings: list[Problem]) -> Ints:
    """Returns the line of each arc."""
    text = MineLibText(str(path), warnings=warnings)
    rows, counts, predecessors = array("q"), array("q"), array("q")
    listed_blocks: dict[int, int] = {}

    def take(row: int, fields: list[str]) -> None:
        if len(fields) < 2 or fields[1].lstrip("0") != str(len(fields) - 2).lstrip("0"):
            raise BadLine(f"The count does not match the {max(len(fields) - 2, 0)} predecessors listed")
        block = index(fields[0], blocks, "block")
        if listed_blocks.setdefault(block, row) != row:
            raise BadLine(f"Block {block} is already listed, in row {listed_blocks[block]}")
        predecessors.extend([index(field, blocks, "block") for field in fields[2:]])
        rows.append(row)
        counts.append(len(fields) - 2)

    text.each([line for line in lines_of(path) if line[1].upper() != "EOF"], "block count predecessor...", take)
    if not text.problems and len(listed_blocks) < blocks:
        first = next(block for block in range(blocks) if block not in listed_blocks)
        cause = f"{blocks - len(listed_blocks):,} of {blocks:,} blocks have no line, the first being block {first}"
        lists_free_blocks = 0 in counts or not counts
        text.lack(cause, "they wait for none", is_cut_short=lists_free_blocks and first == len(listed_blocks))
    Log(text.problems).raise_errors()
    put_indices(precedence, "cut", np.repeat(list(listed_blocks), np.asarray(counts)))
    put_indices(precedence, "predecessor", predecessors)
    return np.repeat(np.asarray(rows, dtype=np.int64), counts)
