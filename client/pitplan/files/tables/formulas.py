"""Keeps text from being taken for a formula by a spreadsheet."""

import re

# Where a spreadsheet could start a cell: some split on semicolons or tabs, whatever the quoting.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA = r"""(?=['" ]*[=+\-@])"""
_TO_GUARD = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_PLAIN_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def guard(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would calculate."""
    return text if _PLAIN_NUMBER.fullmatch(text) else _TO_GUARD.sub(r"\1'", text)


def unguard(text: str) -> str:
    """The text that `guard` was given."""
    return _GUARDED.sub(r"\1", text)
