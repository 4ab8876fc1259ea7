"""Times the pit and its pushbacks on the synthetic deposits, and on any cases given, and says what smoothing cost.

python -m benchmarks.pit_design [--large] [CASE ...]
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from pitplan.example import write_copper_resource, write_resource
from pitplan.files import read_case
from pitplan_service.intake.design import read_layout
from pitplan_service.intake.validation import validated
from pitplan_service.search import kernels

PUSHBACKS = 4  # for a case that asks for none


def measure(case_file):
    message = read_case(case_file).message
    message.design.pushbacks = message.design.pushbacks or PUSHBACKS
    blocks = validated(message).rock
    kernels.warm_up()
    started, cpu = time.perf_counter(), time.process_time()
    tables = read_layout(message, blocks).tables
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    pit, pushbacks = tables["pit"], tables["pushback_design"]
    figures = (
        message.name,
        f"{len(blocks):,}",
        f"{pit['blocks'][0]:,.0f}",
        f"{pit['value'][0]:,.0f}",
        f"{1 - pit['cash'][3] / pit['cash'][0]:.2%}",
        f"{pushbacks['cramped'] @ pushbacks['rock'] / pushbacks['rock'].sum():.1%}",
        f"{seconds:.1f} ({cpu:.1f})",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f}",
    )
    return f"| {' | '.join(figures)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path)
    parser.add_argument("--large", action="store_true", help="Also deposits of two million blocks.")
    asked = parser.parse_args()
    sizes = [(write_resource, 1), (write_copper_resource, 1)]
    sizes += [(write_resource, 13.5), (write_copper_resource, 10)] * asked.large
    print("| Deposit | Blocks | Exact pit | Its value | Cash lost to smoothing | Cramped | Seconds (CPU) | GB |")
    # A process for each, so that its peak memory is its own.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        written = [pool.submit(write, Path(folder, str(at)), scale=scale) for at, (write, scale) in enumerate(sizes)]
        for row in pool.map(measure, [*asked.cases, *(case.result() for case in written)]):
            print(row, flush=True)


if __name__ == "__main__":
    main()
