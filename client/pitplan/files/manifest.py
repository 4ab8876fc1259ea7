"""What a result folder's summary.json says of the folder itself: its format, version and files."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pitplan.contract import MOST_PERIODS
from pitplan.problems import PitplanError

FORMAT = "pitplan-result"
VERSION = 1
SUMMARY = "summary.json"
_SURROGATE = re.compile("[\ud800-\udfff]")  # JSON can hold half a character, and a message cannot


class ResultError(PitplanError, ValueError):
    """A result folder cannot be read."""


def manifest(files: Iterable[str]) -> dict[str, Any]:
    """What summary.json says of the folder itself."""
    return {"format": FORMAT, "version": VERSION, "files": sorted({*files, SUMMARY})}


def check_version(folder: Path) -> None:
    """A folder with no version was written by hand or by another program, and is read as version 1."""
    if not folder.is_dir():
        raise ResultError(f"{folder} is not a folder. Name the folder that a solve wrote its result to.")
    version = _read_manifest(folder).get("version", VERSION)
    if not isinstance(version, int) or version > VERSION:
        raise ResultError(f"{folder} was written by a later pitplan, as version {version!r}. Upgrade to read it.")


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return summary if isinstance(summary, dict) and summary.get("format") == FORMAT else {}


def paid_investments(folder: Path) -> dict[str, int]:
    """Each one's period, or 0 if it was declined."""
    paid = _read_manifest(folder).get("investments") or {}
    is_sound = isinstance(paid, dict) and all(
        not _SURROGATE.search(name) and (period is None or (type(period) is int and 1 <= period <= MOST_PERIODS))
        for name, period in paid.items()
    )
    if not is_sound:
        raise ResultError(f"In {folder / SUMMARY}, investments must give each name a period from 1, or null.")
    return {name: period or 0 for name, period in paid.items()}


def listed_files(folder: Path) -> list[str]:
    files = _read_manifest(folder).get("files")
    return files if isinstance(files, list) else []
