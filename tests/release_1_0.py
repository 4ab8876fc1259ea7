"""Release 1.0 itself, taken from the repository's history, for the tests of what was promised to its users."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

COMMIT = "ab924f6"
ROOT = Path(__file__).parents[1]


def extract(folder):
    """Its client and service, or None if this checkout lacks the history."""
    try:
        archive = subprocess.run(["git", "archive", COMMIT, "client", "service"], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return None
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder


def environment(folder):
    """With this, Python imports the packages in that folder instead of ours."""
    return {"PYTHONPATH": os.pathsep.join([str(folder / "client"), str(folder / "service")])}
