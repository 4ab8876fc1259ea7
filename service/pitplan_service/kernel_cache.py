"""Where compiled kernels are kept, so that they can be neither stale nor unwritable.

Numba notices a change only in a kernel's own file, though the kernel inlines steps and constants from others. So each
module's kernels get a folder named by a digest of that module and of all that it imports from this package.
"""

import ast
import getpass
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOM_NEEDED = 50 * 2**20  # bytes; Numba raises if the disk fills while it saves
_folders_in_use: set[str] = set()


def folder_for(module: str) -> Path | None:
    """None if nowhere can be written. The kernels are then compiled in each process."""
    digest = hashlib.sha256()
    for source in sorted(_sources_behind(module)):
        digest.update(source.read_bytes())
    name = f"{module.rpartition('.')[2]}-{digest.hexdigest()[:16]}"
    _folders_in_use.add(name)
    root = cache_root()
    return None if root is None else root / name


def is_complete() -> bool:
    """Whether the kernels of every module imported so far have been compiled here, for this processor."""
    stamp = _stamp()
    return stamp is not None and stamp.exists()


def mark_complete() -> None:
    if stamp := _stamp():
        with suppress(OSError):  # all that is lost is a note that the next job need not have given
            stamp.touch()


@cache
def cache_root() -> Path | None:
    return next((folder for folder in _candidate_roots() if _is_writable(folder)), None)


def _candidate_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__" / "kernels"
    user_cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache) / "pitplan" / "kernels"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        temporary = Path(tempfile.gettempdir()) / f"pitplan-kernels-{user}"
        temporary.mkdir(mode=0o700, exist_ok=True)
        if _is_private(temporary):  # what is loaded from it is run
            yield temporary


def _is_private(folder: Path) -> bool:
    if not hasattr(os, "getuid"):
        return True  # Windows gives each user a temporary folder of their own
    status = folder.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o077


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return shutil.disk_usage(folder).free >= _ROOM_NEEDED
    except OSError:
        return False


def _stamp() -> Path | None:
    from llvmlite import binding

    processor = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    facts = [*sorted(_folders_in_use), str(_PACKAGE), processor, metadata.version("numba"), sys.version]
    root = cache_root()
    return None if root is None else root / f"complete-{hashlib.sha256(repr(facts).encode()).hexdigest()[:16]}"


def _sources_behind(module: str) -> set[Path]:
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        source = _source_of(waiting.pop())
        if source is not None and source not in found:
            found.add(source)
            waiting += _imports_of(source)
    return found


def _source_of(module: str) -> Path | None:
    """None for a name outside this package, or one that is not a module."""
    package, *path = module.split(".")
    if package != _PACKAGE.name:
        return None
    place = _PACKAGE.joinpath(*path)
    return next((file for file in (place / "__init__.py", place.with_suffix(".py")) if file.is_file()), None)


@cache
def _imports_of(source: Path) -> list[str]:
    names = []
    for statement in ast.parse(source.read_bytes()).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names += [statement.module, *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    return names
