"""A copy of the package, run in a process of its own, with a kernel that inlines a step from another file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pitplan_service

STEP = "from pitplan_service.jit import step\n\n@step\ndef answer():\n    return {}\n"
KERNEL = """from pitplan_service.inner import answer
from pitplan_service.jit import kernel

@kernel
def outer():
    return answer()
"""
ASK = "from pitplan_service.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "pitplan_service"
    folder.mkdir()
    for name in ("__init__.py", "jit.py", "kernel_cache.py"):
        shutil.copy(Path(pitplan_service.__file__).parent / name, folder)
    (folder / "inner.py").write_text(STEP.format(1))
    (folder / "outer.py").write_text(KERNEL)
    return folder


def answer_and_cache_hits(package, **settings):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | settings
    command = [sys.executable, "-B", "-c", ASK]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_an_edit_to_an_inlined_step_is_compiled(package):
    assert answer_and_cache_hits(package) == ["1", "0"]
    assert answer_and_cache_hits(package) == ["1", "1"]
    (package / "inner.py").write_text(STEP.format(2))
    assert answer_and_cache_hits(package) == ["2", "0"]


def test_with_no_home_and_an_unwritable_package_kernels_go_to_a_private_folder(package, tmp_path):
    blocked = package / "__pycache__"
    blocked.touch()  # a file stops even root from making the folder
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"), str(blocked))
    assert answer_and_cache_hits(package, TMPDIR=str(tmp_path), **nowhere) == ["1", "0"]
    assert list(tmp_path.glob("pitplan-kernels-*/outer-*"))
