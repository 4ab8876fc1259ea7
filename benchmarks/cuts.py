"""pitplan's cuts beside k-means cuts of the same blocks: the time to draw them, and the plans that they allow.

usage: python benchmarks/cuts.py [CASE ...] [--rounds N]

With no case it takes the synthetic full-size mine, and also times one ten times that size.
The search gets a work limit, so the plans do not depend on the machine's load. `--rounds 0` skips them.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

from pitplan import files
from pitplan.example import write_mine
from pitplan.v1.case_pb2 import Case
from pitplan_service.intake import ReadCase, read_case
from pitplan_service.search.run import Options
from pitplan_service.search.solve import solve


class Silence:
    def should_stop(self) -> bool:
        return False

    def ignore(self, *_: object) -> None:
        pass

    solver_chosen = incumbent = bound = note = ignore


def k_means_cuts(blocks: pd.DataFrame, cuts: int) -> np.ndarray:
    """Each block's cut, from clustering each bench of each pushback on location."""
    places, bench = blocks[["x", "y"]].to_numpy(float), blocks.groupby(["z", "pushback"]).ngroup().to_numpy()
    names = np.empty(len(places), object)
    for number in range(bench.max() + 1):
        rows = np.flatnonzero(bench == number)
        with warnings.catch_warnings(action="ignore"):  # of an empty cluster
            _, cluster = kmeans2(places[rows], max(1, round(cuts * len(rows) / len(places))), minit="points", rng=0)
        names[rows] = [f"{number}-{one}" for one in cluster]
    return names


def with_k_means_cuts(case: Case, cuts: int) -> Case:
    """As the planner's own cuts."""
    blocks = case.deposit.blocks
    columns = {"x": blocks.x, "y": blocks.y, "z": blocks.z, "pushback": blocks.pushback or [0] * len(blocks.x)}
    names = k_means_cuts(pd.DataFrame({name: list(column) for name, column in columns.items()}), cuts)
    clustered = Case()
    clustered.CopyFrom(case)
    clustered.deposit.blocks.cut.extend(names)
    return clustered


def report(label: str, read: ReadCase, seconds: float, rounds: int) -> None:
    line = f"  {label:8} {len(read.case.cuts):7,} cuts {len(read.case.cuts.arcs):8,} arcs {seconds:6.2f} s"
    if rounds:
        outcome = solve(read.case, Options(time_limit=3600, gap=0, work_limit=rounds), Silence())
        objective = f"{outcome.figures.objective / 1e6:,.0f}M" if outcome.figures else "none"
        line += f"   objective {objective}, bound {(outcome.bound or np.nan) / 1e6:,.0f}M"
    print(line, flush=True)


def compare(path: Path, rounds: int) -> None:
    case = files.read_case(path).message
    print(f"{case.name}: {len(case.deposit.blocks.x):,} blocks")
    start = time.process_time()
    ours = read_case(case)
    report("pitplan", ours, time.process_time() - start, rounds)
    start = time.process_time()
    peer = read_case(with_k_means_cuts(case, len(ours.case.cuts)))
    report("k-means", peer, time.process_time() - start, rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", type=Path, help="cases that start from blocks")
    parser.add_argument("--rounds", type=int, default=8, help="of search")
    arguments = parser.parse_args()
    for path in arguments.cases:
        compare(path, arguments.rounds)
    if not arguments.cases:
        with tempfile.TemporaryDirectory() as folder:
            compare(write_mine(Path(folder, "full"), dykes=False), arguments.rounds)
            compare(write_mine(Path(folder, "tenfold"), scale=10, dykes=False), rounds=0)


if __name__ == "__main__":
    main()
