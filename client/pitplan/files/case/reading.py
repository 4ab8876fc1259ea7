"""Reads a case and the files that it names."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pitplan.files import keys
from pitplan.files.case import agreement
from pitplan.files.case.checking import Checked, check_keys
from pitplan.files.case.message import case_message, put_block_rules, put_places
from pitplan.files.case.toml import override, plain, read_toml
from pitplan.files.deposit.pushbacks import as_named
from pitplan.files.deposit.reading import Sources, read_deposit
from pitplan.files.minelib.reading import is_minelib, read_minelib
from pitplan.problems import CaseError, Log, PitplanError, Problem, dotted
from pitplan.problems.loaded import REFERENCES, LoadedCase
from pitplan.v1 import case_pb2

# A fault in any other key of [deposit] could make its tables seem wrong, so they are then left unread.
_NO_BEARING_ON_TABLES = (
    *("pushback_order", "mine_everything", "whole_cuts", "slope", "max_lead"),
    *("cut_count", "min_cut_width", "max_cut_aspect", "cut_seed"),
)


def read_case(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> LoadedCase:
    """Read a case file or a MineLib problem. `overrides` sets dotted keys, and None removes one.

    Raises `CaseError` with every fault that the files show.
    """
    path = Path(path)
    if is_minelib(path):
        if overrides:
            cause = "A MineLib problem has no keys to override"
            raise CaseError([Problem("bad_override", cause, "Vary a case.toml instead", str(path))])
        return read_minelib(path)
    log = Log()
    mapping = read_toml(path, log)
    override(mapping, overrides or {})
    mapping.setdefault("name", path.stem)
    return _load(mapping, str(path), Sources(path.parent, [path]), log)


def build_case(mapping: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> LoadedCase:
    """Build a case from the keys of a case file. A DataFrame may stand for a file, whose names start at `folder`."""
    return _load(plain(mapping), "", Sources(Path(folder)), Log())


def _load(mapping: dict[str, Any], file: str, sources: Sources, log: Log) -> LoadedCase:
    checked = check_keys(mapping, file, log)
    case, wanted = checked.case, agreement.wanted_columns(checked.case)
    disagreements = [replace(problem, file=file) for problem in agreement.disagreements(case, wanted)]
    log.errors += [problem for problem in disagreements if not _follows_from(problem, checked)]
    log.warnings += [replace(problem, file=file) for problem in agreement.unused_keys(case)]
    message = case_message(case)
    has_deposit, scale = False, 1.0
    if _can_read_tables(checked, disagreements):
        with log.gathering():
            scale = read_deposit(message, case, wanted, sources, log)
            has_deposit = True
    if has_deposit and case.deposit.blocks is not None:
        put_block_rules(message.deposit.blocks, case, message.deposit.grade_units)
    put_places(message, case, lambda name: as_named(name, message.deposit.pushbacks), scale)
    if case.fixed is not None:
        with log.gathering():
            _put_fixed_periods(message, case.fixed, file, sources)
    loaded = LoadedCase(message, log.warnings, sources.inputs, file, sources.origins)
    if log.errors:
        partial = replace(loaded, _left_out=_left_out(checked, log.errors, has_deposit), _faults=tuple(log.errors))
        raise CaseError(log.errors, None if ("periods",) in checked.dropped else partial)
    return loaded


def _follows_from(problem: Problem, checked: Checked) -> bool:
    """Whether a disagreement may be due only to a faulty key having been taken out."""
    table, _, key = problem.key.rpartition(".")
    if problem.code == "deposit_source":
        return any(path[0] == "deposit" and path[1:] in ((), ("blocks",), ("cuts",)) for path in checked.dropped)
    if problem.key.startswith("deposit.columns"):  # the key that used the element may be among those dropped
        return any(path[0] != "deposit" and key in path for path in checked.dropped)
    return any(table == dotted(path[:-1]) for path in checked.dropped)


def _can_read_tables(checked: Checked, disagreements: list[Problem]) -> bool:
    deposit_keys = keys.Deposit.model_fields.keys() - set(_NO_BEARING_ON_TABLES)
    if any(path[0] == "deposit" and (len(path) == 1 or path[1] in deposit_keys) for path in checked.dropped):
        return False
    return not any(problem.key.startswith("deposit") for problem in disagreements)


def _left_out(checked: Checked, errors: list[Problem], has_deposit: bool) -> tuple[str, ...]:
    """The places at which the server's findings may be due to the mending, not to the planner."""
    places = [dotted(path) for path in checked.dropped] + [problem.key for problem in errors if problem.key]
    if any(path[0] in ("products", "destinations", "materials", "design") for path in checked.dropped):
        places.append(REFERENCES)
    if any(path[0] in ("limits", "haulage") for path in checked.dropped):
        places.append("investments")
    if any(path[-1] == "location" for path in checked.dropped):
        places.append("haulage")
    if not has_deposit or any(problem.code in ("missing_column", "ambiguous_column") for problem in errors):
        places += ["deposit", "materials", REFERENCES]
    return tuple(places)


def _put_fixed_periods(message: case_pb2.Case, fixed: keys.Fixed, file: str, sources: Sources) -> None:
    from pitplan.files.earlier import cut_pushbacks, earlier_plan  # slow to load, and seldom needed

    folder = sources.find(fixed.result)
    try:
        plan = earlier_plan(folder)
        if message.design.pushbacks > 1:
            plan.cut_pushback.extend(cut_pushbacks(folder, list(plan.schedule.cut_ids)))
    except CaseError:
        raise
    except (PitplanError, OSError, ValueError) as error:
        remedy = "Name the folder that an earlier solve wrote"
        raise CaseError([Problem("bad_result", str(error), remedy, file, key="fixed.result")]) from None
    message.fixed.periods = fixed.periods
    message.fixed.plan.CopyFrom(plan)
    sources.inputs += sorted(path for path in folder.iterdir() if path.is_file())
