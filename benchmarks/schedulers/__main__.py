"""pitplan beside the whole model on HiGHS and, for MineLib, oreblocks and pymineflow. Prints Markdown tables.

usage: python -m benchmarks.schedulers DATA [NAME[=SECONDS] ...] [--seeds 3] [--peer-seeds 3]

DATA holds cases/, minelib/ and check_schedule.py. Run nothing else meanwhile.
"""

import argparse
import json
import math
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from benchmarks.cuts import k_means_cuts
from benchmarks.schedulers.closure import compare_closures
from benchmarks.schedulers.runs import Run, run_peer, run_pitplan
from pitplan.example import write_mine
from pitplan_service.search import kernels

# A path under DATA, or the arguments of a generated mine; and the time limit.
CASES = {
    "paper-scale": ("cases/paper-scale/case.toml", 120),
    "smooth": ("cases/paper-scale/smooth.toml", 120),
    "low-price": ("cases/paper-scale/low-price.toml", 120),
    "tight-blend": ("cases/paper-scale/tight-blend.toml", 120),
    "coarse": ("cases/coarse/case.toml", 120),
    **{f"k-means-{seed}": ({"dykes": False, "seed": seed}, 120) for seed in (1, 2, 3)},
    "each-block-a-cut": ("cases/drillholes/case.toml", 120),
    "mclaughlin_limit.cpit": ("minelib/mclaughlin_limit.blocks.gz", 120),
    "from-blocks": ("cases/paper-scale/from-blocks.toml", 60),
    "drillholes": ("cases/drillholes/case.toml", 60),
    "newman1.cpit": ("minelib/newman1.cpit", 30),
    "newman1.pcpsp": ("minelib/newman1.pcpsp", 30),
    "kd.cpit": ("minelib/kd.cpit", 120),
    "marvin.cpit": ("minelib/marvin.cpit", 120),
    "kd.pcpsp": ("minelib/kd.pcpsp", 30),
    "one-times": ({"dykes": False}, 15),
    "ten-times": ({"dykes": False, "scale": 10, "seed": 1}, 120),
}
K_MEANS_CUTS = 1763  # as many as `coarse` has
PITS = "newman1.upit", "kd.upit", "marvin.upit"
HEADINGS = (
    "Case",
    "Limit, s",
    "Scheduler",
    "Runs",
    "Value",
    "Bound",
    "Gap",
    "Gap, $",
    "Worst run's gap",
    "First, s",
    "First bound, s",
    "Final, s",
    "To peer's, s",
    "Peak, MB",
)


def median(figures: Iterable[float | None], form: str, lacking: float = float("inf")) -> str:
    """A run that lacks the figure counts as the worst."""
    middle = statistics.median(lacking if figure is None else figure for figure in figures)
    return "none" if middle == lacking else format(middle, form)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def summarise(name: str, seconds: float, scheduler: str, runs: list[Run], ours: list[Run]) -> None:
    values = [run.value for run in runs if run.value is not None]
    caught = median((run.time_to_value(statistics.median(values)) for run in ours), ".1f") if values else ""
    row(
        *(name, f"{seconds:g}", scheduler, len(runs)),
        median((run.value for run in runs), ",.0f", float("-inf")),
        median((run.bound for run in runs), ",.0f"),
        median((run.gap for run in runs), ".3%"),
        median((run.dollar_gap for run in runs), ",.0f"),
        median([max(math.inf if run.gap is None else run.gap for run in runs)], ".3%"),
        median((run.time_to_value() for run in runs), ".1f"),
        median((run.time_to_bound() for run in runs), ".1f"),
        median((run.value and run.time_to_value(run.value) for run in runs), ".1f"),
        "" if runs is ours else caught,
        median((run.megabytes for run in runs), ",.0f"),
    )


def case_of(name: str, data: Path, folder: Path) -> Path:
    source = CASES[name][0]
    if not isinstance(source, str):
        case = write_mine(folder, **source)
        return on_k_means_cuts(case) if name.startswith("k-means") else case
    if name == "mclaughlin_limit.cpit":  # too large to keep, so the data comes with a script that writes it
        folder.mkdir()
        subprocess.run([sys.executable, data / "minelib/rebuild.py", folder], check=True, stdout=subprocess.DEVNULL)
        return folder / name
    if name == "each-block-a-cut":
        folder.mkdir()
        blocks = Path(shutil.copyfile((data / source).with_name("blocks.csv"), folder / "blocks.csv"))
        count = f"cut_count = {len(blocks.read_text().splitlines()) - 1}"
        (folder / "case.toml").write_text(re.sub(r"cut_count = \d+", count, (data / source).read_text()))
        return folder / "case.toml"
    return data / source


def on_k_means_cuts(case: Path) -> Path:
    """As tables of cuts and precedence, the form that `coarse` has. A short solve writes them."""
    folder, text = case.parent, re.sub(r"cut_count = \d+\n", "", case.read_text())
    blocks = pd.read_csv(folder / "blocks.csv")
    blocks.assign(cut=k_means_cuts(blocks, K_MEANS_CUTS)).to_csv(folder / "blocks.csv", index=False)
    case.write_text(text)
    command = [sys.executable, "-m", "pitplan", "solve", case, "--work-limit", "1", "--out", folder / "drawn"]
    subprocess.run(command, check=True, capture_output=True)
    tables = 'cuts = "drawn/cuts.csv"\nprecedence = "drawn/precedence.csv"\n'
    text = re.sub(r"(?s)blocks = .*?(?=pushback_order)", tables, text)
    case.write_text(re.sub(r"(?s)\[materials\].*?\n\n", "", text))
    return case


def headline(gaps: dict[str, float]) -> None:
    best, worst = min(gaps, key=gaps.__getitem__), max(gaps, key=gaps.__getitem__)
    print(f"\nThe worst gap is {gaps[worst]:.2%}, on {worst}. The best is {gaps[best]:.2%}, on {best}.")


def compare(name: str, seconds: float, options: argparse.Namespace, folder: Path) -> dict[str, list[Run]]:
    case, has_peers = case_of(name, options.data, folder / name), not name.endswith("-times")
    checker = options.data / "check_schedule.py" if has_peers else None
    ours = [run_pitplan(case, seconds, seed, checker) for seed in range(options.seeds)]
    runs = {"pitplan": ours}
    summarise(name, seconds, "pitplan", ours, ours)
    for peer in ["highs"] * has_peers + ["oreblocks"] * name.endswith(".cpit") if options.peer_seeds else []:
        seeds = options.peer_seeds if peer == "highs" else 1  # oreblocks takes no seed
        runs[peer] = [run_peer(peer, case, seconds, seed) for seed in range(seeds)]
        summarise(name, seconds, peer, runs[peer], ours)
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*", default=[*CASES, *PITS], help=", ".join([*CASES, *PITS]))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-seeds", type=int, default=3, help="0 skips the peers")
    parser.add_argument("--traces", type=Path, help="append every run's progress to this file, as JSON lines")
    options = parser.parse_intermixed_args()
    asked = [name.partition("=")[::2] for name in options.names]
    if unknown := [name for name, _ in asked if name not in (*CASES, *PITS)]:
        parser.error(f"no such case: {', '.join(unknown)}")
    kernels.warm_up()
    row(*HEADINGS)
    row(*["---"] * len(HEADINGS))
    gaps = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, seconds in ((name, seconds) for name, seconds in asked if name in CASES):
            runs = compare(name, float(seconds or CASES[name][1]), options, Path(folder))
            gaps[name] = statistics.median(math.inf if run.gap is None else run.gap for run in runs["pitplan"])
            if options.traces:
                with open(options.traces, "a", encoding="utf-8") as file:
                    print(json.dumps({name: {who: list(map(asdict, each)) for who, each in runs.items()}}), file=file)
    if gaps:
        headline(gaps)
    if pits := [name for name, _ in asked if name in PITS]:
        compare_pits(pits, options.data)


def compare_pits(names: list[str], data: Path) -> None:
    print()
    row("Ultimate pit", "Value through the service", "Closure, ms", "pymineflow, ms")
    row(*["---"] * 4)
    for name in names:
        path = data / "minelib" / name
        value, (pit, ours, theirs) = run_pitplan(path, 60, 0, None).value, compare_closures(path)
        if abs(value - pit) > 1e-9 * pit:
            raise RuntimeError(f"{name}: the service gave {value}, and the closure alone {pit}")
        row(name, f"{value:,.0f}", f"{ours:.2f}", f"{theirs:.2f}")


if __name__ == "__main__":
    main()
