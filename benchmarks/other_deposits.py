"""The default search on synthetic deposits and rules that it was not developed on.

usage: python -m benchmarks.other_deposits [NAME ...] [--seconds 20] [--threads 0]

Fails if a case ends with no schedule, or if any bound falls below a schedule.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from pitplan.example import write_mine
from pitplan.files import read_case
from pitplan_service import intake
from pitplan_service.search import kernels
from pitplan_service.search.run import Options
from pitplan_service.search.solve import solve

UNMINED = {"deposit.mine_everything": False}
# The mine's seed, whether it has staged dykes, and changes to its case file.
VARIANTS = {
    "seed-1": (1, False, {}),
    "seed-2-dykes": (2, True, {}),
    "coarse-cuts": (3, False, {"deposit.cut_count": 400}),
    "very-coarse-cuts": (4, False, {"deposit.cut_count": 80}),
    "south-to-north": (5, False, {"deposit.direction": "SN", "deposit.pushback_order": [4, 3, 2, 1]}),
    "tight-blend": (6, False, {"destinations.plant.ore.grades": {"bitumen": {"min": 11.6}, "fines": {"max": 9}}}),
    "may-stay-unmined": (7, False, {**UNMINED, "products.bitumen.price": 150}),
    "whole-cuts": (8, False, {**UNMINED, "deposit.whole_cuts": True}),
    "hard-containment": (9, True, {"tailings.over": "forbidden"}),
    "hard-feed": (10, False, {"goals.processing.target": 115e6, "goals.processing.under": "forbidden"}),
    "slow-and-smooth": (11, False, {**UNMINED, "mining.max_vertical_advance": 3, "goals.processing.max_change": 15e6}),
    "pre-emptive": (12, False, {"priorities": "preemptive", "goals.oi_dyke.priority": 2}),
}


class Watch:
    def __init__(self) -> None:
        self.began, self.first, self.highest, self.lowest_bound = time.monotonic(), None, float("-inf"), float("inf")

    def incumbent(self, schedule, figures) -> None:
        self.first = self.first or time.monotonic() - self.began
        self.highest = max(self.highest, figures.objective)

    def bound(self, value: float) -> None:
        self.lowest_bound = min(self.lowest_bound, value)

    def should_stop(self) -> bool:
        return False

    def note(self, *_: object) -> None:
        pass

    solver_chosen = note


def try_variant(name: str, options: Options) -> bool:
    seed, dykes, changes = VARIANTS[name]
    with tempfile.TemporaryDirectory() as folder:
        case = intake.read_case(read_case(write_mine(Path(folder), seed=seed, dykes=dykes), changes).message).case
    watch = Watch()
    outcome = solve(case, options, watch)
    if outcome.figures is None:
        print(f"| {name} | {outcome.status.name.lower()}: {' '.join(outcome.explanation)} | | | |", flush=True)
        return False
    value, bound = outcome.figures.objective, watch.lowest_bound
    figures = f"{value / 1e6:,.0f}", f"{bound / 1e6:,.0f}", f"{(bound - value) / abs(value):.1%}", f"{watch.first:.1f}"
    print("|", " | ".join([name, *figures]), "|", flush=True)
    return bound >= watch.highest - 1e-6 * abs(watch.highest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(VARIANTS), help=", ".join(VARIANTS))
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--threads", type=int, default=0)
    asked = parser.parse_args()
    kernels.warm_up()
    print("| Variant | Objective, $M | Bound, $M | Gap | First schedule, s |\n|---|---|---|---|---|")
    options = Options(time_limit=asked.seconds, threads=asked.threads)
    sound = [try_variant(name, options) for name in asked.names]
    sys.exit(not all(sound))


if __name__ == "__main__":
    main()
