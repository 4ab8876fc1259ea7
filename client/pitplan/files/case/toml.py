"""The text of a case file, as Notepad saves it, and overrides of its keys."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pitplan.files import contents, limits
from pitplan.problems import CaseError, Log, Problem, as_text, quoted

_PATH = re.compile(r'(\b(?:blocks|cuts|precedence|pushbacks|result)[ \t]*=[ \t]*")([^"\n]*\\[^"\n]*)(?=")')
_PROPER_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
# What the line at fault looks like, and what to do. The first match applies.
_HINTS = (
    (r"[\u201c\u201d\u2018\u2019]", "Use straight quotes"),
    (r"\\", "Put text with a backslash in single quotes"),
    (r"=\s*[-+]?\d+(,\d|\s\d{3})", "Write numbers with a decimal point and no separators, such as 4.6 or 4_200_000"),
    (r"=\s*[-+$]*[\d.]+\s*(%|[a-zA-Z/]+\s*(#|$))|=\s*\$", "Write the number bare, with no unit"),
    (r"=\s*-?\.\d", "Put a 0 before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case"),
    (r"=\s*(?!true|false|inf)[A-Za-z]", "Put text in quotes"),
)
_KEY_PART = re.compile(r'"([^"]*)"|([^.]+)')
_DEEPEST = 20


def read_toml(path: Path, log: Log) -> dict[str, Any]:
    text, encoding = contents.read_text(path, limits.CASE_FILE_BYTES)
    text = unicodedata.normalize("NFC", text)  # so that names match however their accents were typed
    is_assumed = encoding == contents.ASSUMED_CODE_PAGE
    try:
        mapping = tomllib.loads(_PATH.sub(_with_literal_backslashes, _plain_spaces(text)))
    except (ValueError, RecursionError) as error:
        raise CaseError([_syntax_problem(error, text, path, is_assumed)]) from None
    if is_assumed and not re.sub("#.*|\xa0", "", text).isascii():
        cause = "The file is not UTF-8, so its names were read as Western European"
        log.warnings.append(Problem("assumed_encoding", cause, "If they look wrong, save it as UTF-8", str(path)))
    return mapping


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists and Python's own numbers, whatever NumPy or pathlib types it was built from."""
    if depth > _DEEPEST:
        return None
    if isinstance(value, Mapping):
        return {as_text(str(key)): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist") and not hasattr(value, "columns"):
        value = value.tolist()
    return [plain(item, depth + 1) for item in value] if isinstance(value, list | tuple | range) else value


def override(mapping: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    for key, value in overrides.items():
        parts = [in_quotes or bare.strip() for in_quotes, bare in _KEY_PART.findall(key)]
        *parents, last = parts or [""]
        table = mapping
        for parent in parents:
            table = table.get(parent, {}) if value is None else table.setdefault(parent, {})
            if not isinstance(table, dict):
                cause = f"Cannot be set, because {parent} is not a table"
                raise CaseError([Problem("bad_override", cause, f"Set {parent} as a whole", key=key)])
        if value is None:
            table.pop(last, None)
        else:
            table[last] = plain(value)


def _plain_spaces(text: str) -> str:
    """Text pasted from a web page or a word processor has no-break spaces, which TOML does not allow."""
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda match: match[1] or " ", text)


def _with_literal_backslashes(match: re.Match[str]) -> str:
    r"""In "data\blocks.csv", \b is not a backspace."""
    is_escaped = "\\" not in _PROPER_ESCAPE.sub("", match[2])
    return match[0] if is_escaped else match[1] + match[2].replace("\\", "\\\\")


def _syntax_problem(error: Exception, text: str, path: Path, is_code_page: bool) -> Problem:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
    if not place:
        return Problem("bad_toml", "A value is too long or too deeply nested", "Shorten it", str(path))
    row = min(int(place[1] or len(lines)), len(lines))
    line, fault = lines[row - 1].strip()[:200], str(error)[: place.start()][:200]
    remedy = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "A line is key = value, or [table]")
    if re.search("overwrite|twice|Duplicate", fault):
        remedy = "Give each key and each table once"
    if is_code_page and not line.isascii():
        remedy = f"Save the file as UTF-8. {remedy}"
    if path.suffix.lower() != ".toml":
        remedy = "A case is a .toml or MineLib file. To start one from a block model, use pitplan inspect --case"
    return Problem("bad_toml", f"Is not valid TOML: {fault} in {quoted(line)}", remedy, str(path), row)
