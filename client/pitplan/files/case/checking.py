"""Checks a case's keys and the kinds of their values, and keeps what it can of a faulty case."""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from pitplan.files import keys
from pitplan.files.case.schema import keys_at
from pitplan.files.kinds import WrongValue, described
from pitplan.problems import CaseError, Log, Problem, dotted, listed, nearest

Path = tuple[str | int, ...]
_STAND_INS: dict[str | int, Any] = {"periods": 1, "discount_rate": 0, "deposit": {}}
_HOMES: tuple[Path, ...] = (
    (),
    ("deposit",),
    ("deposit", "format"),
    ("design",),
    ("mining",),
    ("destinations", "NAME"),
    ("destinations", "NAME", "MATERIAL"),
)


@dataclass(frozen=True)
class Checked:
    case: keys.CaseFile
    # The keys that were taken out to make it valid.
    dropped: list[Path]


def check_keys(mapping: dict[str, Any], file: str, log: Log) -> Checked:
    """Faults are logged and mended in `mapping`, round by round, until what is left is valid."""
    _check_version(mapping, file)
    dropped: list[Path] = []
    while True:
        try:
            return Checked(keys.CaseFile.model_validate(mapping), dropped)
        except ValidationError as error:
            faults = error.errors(include_url=False)
        # A misspelt key is also a missing one, so spelling is mended first.
        unknown = [fault for fault in faults if fault["type"] == "extra_forbidden"]
        for fault in unknown:
            log.errors.append(_mend_unknown(mapping, fault["loc"], file, dropped))
        if not unknown:
            log.errors += [
                _problem(fault, file)
                for fault in faults
                if not (fault["type"] == "missing" and fault["loc"] in dropped)
            ]
            for fault in reversed(faults):
                _drop(mapping, fault["loc"], fault["type"] == "missing", dropped)


def _check_version(mapping: dict[str, Any], file: str) -> None:
    version = mapping.get("version", 1)
    if isinstance(version, int) and version > keys.VERSION:
        cause = f"The case is in a newer format than this release reads, which is version {keys.VERSION}"
        raise CaseError([Problem("newer_version", cause, "Upgrade pitplan", file, key="version")])


def _table_at(mapping: Any, path: Path) -> Any:
    for part in path:
        try:
            mapping = mapping[part]
        except (KeyError, IndexError):
            return None
    return mapping


def _mend_unknown(mapping: dict[str, Any], path: Path, file: str, dropped: list[Path]) -> Problem:
    table, key, allowed = _table_at(mapping, path[:-1]), str(path[-1]), keys_at(path[:-1])
    value = table.pop(key)
    guess = nearest(key, allowed)
    if guess and not _could_be_meant((*path[:-1], guess), value):
        guess = None
    homes = [home for home in _HOMES if key in keys_at(tuple("ore" if part == "MATERIAL" else part for part in home))]
    if homes and (guess is None or guess in table):
        remedy = f"It belongs under [{dotted(homes[-1])}]" if homes[-1] else "It belongs at the top, above any [table]"
    else:
        remedy = f'Did you mean "{guess}"?' if guess else f"The keys here are: {listed(allowed, 40)}"
    if guess and guess not in table:
        table[guess] = value
    else:
        dropped.append(path)
    return Problem("unknown_key", "Unknown key", remedy, file, key=dotted(path))


def _could_be_meant(path: Path, value: Any) -> bool:
    """Whether a value has the shape that a key takes. If not, the key's faults would not be the planner's."""
    trial = value
    for part in reversed(path):
        trial = [trial] if isinstance(part, int) else {part: trial}
    try:
        keys.CaseFile.model_validate(trial)
        return True
    except ValidationError as error:
        place = tuple(0 if isinstance(part, int) else part for part in path)
        errors = [fault for fault in error.errors() if fault["loc"][: len(place)] == place]
    faults = [(fault["loc"][len(place) :], fault["type"]) for fault in errors]
    misshapen = {within for within, kind in faults if kind in ("extra_forbidden", "model_type", "dict_type")}
    if not isinstance(value, dict):
        return () not in misshapen
    is_refused_whole = any(not within for within, _ in faults)
    return not is_refused_whole and not (value and all((key,) in misshapen for key in value))


def _problem(fault: Any, file: str) -> Problem:
    key = dotted(fault["loc"])
    if fault["type"] == "missing":
        return Problem("missing_key", "Is missing", "Add it", file, key=key)
    if isinstance(error := fault.get("ctx", {}).get("error"), WrongValue):
        return Problem("wrong_type", str(error).replace("must", "Must", 1), error.remedy, file, key=key)
    wanted = "a list, in [ ]" if fault["type"] == "list_type" else "a table"
    remedy = f"Give {wanted}"
    if fault["type"] == "model_type":
        remedy += f" with keys from: {listed(keys_at(fault['loc']), 12)}"
    return Problem("wrong_type", f"Must be {wanted}, not {described(fault['input'])}", remedy, file, key=key)


def _drop(mapping: dict[str, Any], path: Path, is_missing: bool, dropped: list[Path]) -> None:
    """Take out a faulty value, or the table that lacks a key that it needs."""
    if len(path) == 1 and path[0] in _STAND_INS:
        mapping[str(path[0])] = _STAND_INS[path[0]]
    else:
        path = path[:-1] if is_missing else path
        table = _table_at(mapping, path[:-1])
        if isinstance(table, list):
            table.clear()
        elif table is not None:
            table.pop(path[-1], None)
    dropped.append(path)
