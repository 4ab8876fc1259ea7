"""Runs a peer, printing [seconds, objective, bound] as it goes.

usage: python -m benchmarks.schedulers.peers highs|oreblocks CASE SECONDS SEED
"""

import json
import os
import sys
import time


def report(began: float, objective: float | None = None, bound: float | None = None) -> None:
    figures = [
        None if figure is None or abs(figure) == float("inf") else float(figure) for figure in (objective, bound)
    ]
    print(json.dumps([time.monotonic() - began, *figures]), flush=True)


def whole_model_on_highs(path: str, seconds: float, seed: int) -> None:
    from pitplan.files import read_case
    from pitplan_service import intake
    from pitplan_service.model.formulation import Formulation
    from pitplan_service.rules import build_problem
    from pitplan_service.solvers.highs import Highs
    from pitplan_service.solvers.protocol import Controls

    message = read_case(path).message
    began, bounds = time.monotonic(), set()
    program = Formulation(build_problem(intake.read_case(message).case)).program

    def on_bound(bound: float) -> None:
        if bound not in bounds:
            bounds.add(bound)
            report(began, bound=bound)

    controls = Controls(
        seconds=seconds - (time.monotonic() - began),
        seed=seed,
        on_incumbent=lambda columns: report(began, program.gain @ columns + program.constant),
        on_bound=on_bound,
    )
    solution = Highs(threads=os.cpu_count() or 1).solve(program, controls)
    report(began, solution.objective, solution.bound)


def oreblocks(path: str, seconds: float, seed: int) -> None:
    from oreblocks import read_cpit, read_prec, solve_cpit

    instance = read_cpit(path)
    precedence = read_prec(path.removesuffix(".cpit") + ".prec", instance.n_blocks)
    began = time.monotonic()
    result, _ = solve_cpit(instance, precedence)
    report(began, result.npv, result.bound)


if __name__ == "__main__":
    {"highs": whole_model_on_highs, "oreblocks": oreblocks}[sys.argv[1]](
        sys.argv[2], float(sys.argv[3]), int(sys.argv[4])
    )
