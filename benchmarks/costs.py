"""Cases with stockpiles and every other cost: each through `pitplan solve`, and then through the independent checker.

usage: python -m benchmarks.costs SHARED [ROW ...] [--seeds 0 1 2] [--keep DIR]

SHARED holds cases/, minelib/ and check_blocks.py. Figures are medians over the seeds.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.workable import show, solve

SECONDS = {"everything": 180, "marvin-stockpile": 180, "marvin-design-stockpile": 120}


def case_of(row: str, shared: Path, folder: Path) -> Path:
    marvin = shared / "minelib/marvin-blocks"
    if row == "everything":
        return shared / "cases/resource/everything.toml"
    if row == "marvin-stockpile":
        return marvin / "stockpile.toml"
    shutil.copyfile(marvin / "blocks.csv", folder / "blocks.csv")
    pile = '\n[stockpiles.low_grade]\nmaterial = "ore"\n'
    (folder / "case.toml").write_text((marvin / "design.toml").read_text() + pile)
    return folder / "case.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(SECONDS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the cases and results")
    asked = parser.parse_args()
    if unknown := set(asked.rows) - set(SECONDS):
        parser.error(f"no row is named {', '.join(sorted(unknown))}")
    subprocess.run([sys.executable, "-m", "pitplan_service", "warm-up"], check=True)
    with tempfile.TemporaryDirectory() as scratch:
        for row in asked.rows or SECONDS:
            folder = (asked.keep or Path(scratch)) / row
            folder.mkdir(parents=True, exist_ok=True)
            case, runs = case_of(row, asked.shared, folder), []
            for seed in asked.seeds:
                runs.append(solve(case, folder / f"seed-{seed}", SECONDS[row], seed, asked.shared / "check_blocks.py"))
                show(f"  seed {seed}", runs[-1:])
            show(row, runs)


if __name__ == "__main__":
    main()
