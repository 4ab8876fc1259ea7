"""The result folder: which files are its own, and how they are replaced all together or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pitplan.files.manifest import SUMMARY, listed_files

# summary.json is the first to go and the last to come, so a folder that has one is whole.
FILES = (
    "schedule.csv",
    "schedule.sol",
    "cuts.csv",
    "precedence.csv",
    "blocks.csv",
    "block_schedule.csv",
    "reclaim.csv",
    "progress.csv",
    "results.xlsx",
    "report.html",
    "result.pb.gz",
    SUMMARY,
)


def check_writable(folder: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Raise OSError now if saving a result here would fail, or replace a file that no result wrote."""
    folder, inputs = Path(folder), list(inputs)
    home = _nearest_existing(folder)
    if not home.is_dir():
        raise NotADirectoryError(f"{home} is not a folder. Choose another folder for the result.")
    earlier, faults = listed_files(folder), []
    for path in _present(folder):
        if any(_same_file(path, Path(source)) for source in inputs):
            faults.append(f"{path} is an input, and a result would replace it.")
        elif path.name not in earlier or not path.is_file():
            faults.append(f"{path} is not part of an earlier result, and a result would replace it.")
    if faults:
        raise FileExistsError(" ".join([*faults, "Choose another folder for the result."]))
    try:
        os.rmdir(tempfile.mkdtemp(prefix=".pitplan-", dir=home))
    except OSError as error:
        raise OSError(error.errno, f"The result cannot be written here ({error.strerror})", str(folder)) from error
    for path in _present(folder):
        path.open("r+b").close()  # Windows refuses this while a spreadsheet has the file open


@contextmanager
def replacing(folder: Path, inputs: Iterable[str | Path]) -> Iterator[Path]:
    """An empty folder to write a result in. Its files take their place once all are written."""
    check_writable(folder, inputs)
    folder = folder.resolve()
    scratch = Path(tempfile.mkdtemp(prefix=".pitplan-", dir=_nearest_existing(folder)))
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir()
        yield new
        for path in new.iterdir():
            _flush(path)
        if folder.exists():
            old.mkdir()
            _exchange(folder, new, old)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
    except BaseException:
        if not any(old.glob("*")):  # else these are earlier files that could not be put back
            shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)


def _exchange(folder: Path, new: Path, old: Path) -> None:
    moves = [(path, old / path.name) for path in reversed(_present(folder))]
    moves += [(path, folder / path.name) for path in _present(new)]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.rename(source)
        raise


def _present(folder: Path) -> list[Path]:
    return [folder / name for name in FILES if os.path.lexists(folder / name)]


def _nearest_existing(folder: Path) -> Path:
    folder = folder.absolute()
    return next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)


def _same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())
