"""From blocks to a workable plan: each case through `pitplan solve`, and then through the independent checker.

usage: python benchmarks/workable.py SHARED [ROW ...] [--seeds 0 1 2] [--seconds S] [--keep DIR]

SHARED holds cases/, minelib/ and check_blocks.py. Figures are medians over the seeds. The prices of `kd` are assumed,
and `steep` and `two-million` are synthetic. Checking two million blocks takes longer than planning them.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from pitplan.example import write_copper_resource, write_resource

SECONDS = {"marvin": 120, "resource": 120, "kd": 120, "steep": 120, "two-million": 480}
ROWS = ("marvin-pit", "marvin", "resource-pit", "resource", "kd", "steep", "two-million")
PITPLAN = (sys.executable, "-m", "pitplan")

KD = """name = "KD, with assumed prices"
periods = 12
discount_rate = 0.15
cash_at_period_start = true

[deposit]
blocks = "blocks.csv"
block_size = [20, 20, 15]
slope = 45

[design]
pit_limit = "economic"
min_width = 60
max_areas = 3

[materials]
ore = { cu = { min = 0.01 } }

[mining]
cost = 0.75

[products.cu]
price = 1500.0

[destinations.plant.ore]
cost = 2.60
recovery = { cu = 0.87 }

[limits.plant]
material = "ore"
max = 10e6
"""


def case_of(name: str, shared: Path, folder: Path) -> Path:
    if name in ("marvin", "resource"):
        return shared / ("minelib/marvin-blocks" if name == "marvin" else "cases/resource") / "design.toml"
    if not (folder / "case.toml").exists():
        {"kd": write_kd, "steep": write_steep, "two-million": write_two_million}[name](shared, folder)
    return folder / "case.toml"


def write_kd(shared: Path, folder: Path) -> None:
    rows = pd.read_csv(shared / "minelib/kd.blocks", sep=r"\s+", header=None)
    folder.mkdir(parents=True, exist_ok=True)
    blocks = pd.DataFrame({"x": 20 * rows[1], "y": 20 * rows[2], "z": 15 * rows[3], "tonnes": rows[4], "cu": rows[7]})
    blocks.to_csv(folder / "blocks.csv", index=False)
    (folder / "case.toml").write_text(KD)


def write_steep(_: Path, folder: Path) -> None:
    """The copper example, with the one slope and the plain columns that the checker reads."""
    case = write_copper_resource(folder)
    blocks = pd.read_csv(folder / "blocks.csv").select_dtypes("number")
    size = [float(blocks[axis].drop_duplicates().sort_values().diff().min()) for axis in "xyz"]
    if "tonnes" not in blocks:
        blocks["tonnes"] = blocks.pop("density") * size[0] * size[1] * size[2]
    blocks.to_csv(folder / "blocks.csv", index=False)
    case.write_text(re.sub(r"(slope\w* = .*\n)+", f"slope = 45\nblock_size = {size}\n", case.read_text()))


def write_two_million(_: Path, folder: Path) -> None:
    """The full example under the paper's goals, with each cell's capacity worked out for the checker."""
    case = write_resource(folder, scale=13.5)
    sizes, text = r"area = (\S+).*\nheight = (\S+).*\nfreeboard = (\S+).*", case.with_name("paper.toml").read_text()
    case.write_text(re.sub(sizes, lambda of: f"capacity = {float(of[1]) * (float(of[2]) - float(of[3]))}", text))


def with_each_block_a_cut(case: Path) -> Path:
    """And no design, so no rule on workability."""
    count = len(pd.read_csv(case.parent / "blocks.csv"))
    text = re.sub(r"\[design\]\n(.+\n)+", "", case.read_text()).replace(
        "[deposit]\n", f"[deposit]\ncut_count = {count}\n"
    )
    (free := case.with_name("each-block-a-cut.toml")).write_text(text)
    return free


def solve(case: Path, out: Path, seconds: float, seed: int, checker: Path | None) -> dict[str, float | None]:
    """Wall time and memory are of the whole command: reading, the private server, and writing the result."""
    began, peak = time.monotonic(), 0
    command = [*PITPLAN, "solve", case, "--out", out, "--time-limit", seconds, "--seed", seed]
    with open(out.with_suffix(".log"), "w") as log:
        process = psutil.Popen([str(word) for word in command], stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.2)
    wall = time.monotonic() - began
    if process.returncode:
        raise SystemExit(f"{case}, seed {seed}:\n{out.with_suffix('.log').read_text()[-2000:]}")
    if checker:
        checked = subprocess.run([sys.executable, checker, case, out], capture_output=True, text=True, check=False)
        if checked.returncode:
            raise SystemExit(f"{case}, seed {seed}, fails the checker: {checked.stdout}{checked.stderr}")
    summary, progress = json.loads((out / "summary.json").read_text()), pd.read_csv(out / "progress.csv")
    figures = {f"{key}, $M": summary[key] and summary[key] / 1e6 for key in ("objective", "bound", "block_bound")}
    shares = {"gap": summary["gap"]} | {
        key: summary["workability"][key] for key in ("cramped", "scattered", "ahead", "split")
    }
    figures |= {f"{key}, %": share and 100 * share for key, share in shares.items()}
    return figures | {
        "first plan, s": progress.dropna(subset="objective").seconds.min(),
        "wall, s": wall,
        "GB": peak / 1e9,
    }


def show(label: str, runs: list[dict[str, float | None]]) -> dict[str, float]:
    medians = {
        key: statistics.median(run[key] for run in runs) for key in runs[0] if all(run[key] is not None for run in runs)
    }
    print(f"{label}: " + "; ".join(f"{key} {figure:,.2f}" for key, figure in medians.items()), flush=True)
    return medians


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--seconds", type=float, help="in place of each row's time limit")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the cases and results")
    parser.add_argument("--no-check", action="store_true")
    asked = parser.parse_args()
    if unknown := set(asked.rows) - set(ROWS):
        parser.error(f"no row is named {', '.join(sorted(unknown))}")
    subprocess.run([sys.executable, "-m", "pitplan_service", "warm-up"], check=True)
    checker = None if asked.no_check else asked.shared / "check_blocks.py"
    with tempfile.TemporaryDirectory() as scratch:
        for row in asked.rows or ROWS:
            name = row.removesuffix("-pit")
            folder = (asked.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            case, seconds = case_of(name, asked.shared, folder), asked.seconds or SECONDS[name]
            if row != name:
                checked = subprocess.run([*PITPLAN, "check", case, "--json"], capture_output=True, check=True)
                print(f"{row}: {json.loads(checked.stdout)['pit']}", flush=True)
                continue
            runs = []
            for seed in asked.seeds:
                runs.append(solve(case, folder / f"seed-{seed}", seconds, seed, checker))
                show(f"  seed {seed}", runs[-1:])
            medians = show(row, runs)
            if name in ("kd", "steep"):
                free = solve(with_each_block_a_cut(case), folder / "each-block-a-cut", seconds, 0, None)
                show("  each block a cut, one run", [free])
                print(
                    f"  the workable plan has {medians['objective, $M'] / free['objective, $M']:.1%} of that",
                    flush=True,
                )


if __name__ == "__main__":
    main()
