"""What a result folder's summary.json says of the folder itself: its format, version and files."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pitplan.problems import PitplanError

FORMAT = "pitplan-result"
VERSION = 1
SUMMARY = "summary.json"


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


def listed_files(folder: Path) -> list[str]:
    files = _read_manifest(folder).get("files")
    return files if isinstance(files, list) else []
