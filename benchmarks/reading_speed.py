"""Two million blocks read and validated, beside pandas.read_csv; and how soon a file past a limit is refused.

Run from the repository's root: python -m benchmarks.reading_speed
"""

import argparse
import gzip
import statistics
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pitplan.files import CaseError, build_case
from pitplan_service import intake
from tests.client.files.mines import block_keys, block_model

SHAPE = (250, 400, 20)


def write_model(path: Path) -> None:
    options = pyarrow.csv.WriteOptions(quoting_header="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(block_model(SHAPE)), path, options)


def read(folder: Path):
    keys = block_keys()
    for goal in keys["goals"].values():
        goal["target"] = 1e10
    return build_case(keys, folder).message


def read_and_validate(folder: Path) -> None:
    if findings := intake.check(read(folder)):
        raise SystemExit(str(findings))


def compare(folder: Path, rounds: int) -> None:
    path = folder / "blocks.csv"
    write_model(path)
    steps = {
        "pandas.read_csv": partial(pd.read_csv, path),
        "read into the message": partial(read, folder),
        "read and validated": partial(read_and_validate, folder),
    }
    seconds: dict[str, list[float]] = {name: [] for name in steps}
    for _ in range(rounds):
        for name, step in steps.items():
            start = time.perf_counter()
            step()
            seconds[name].append(time.perf_counter() - start)
    print(f"2,000,000 blocks, {path.stat().st_size / 1e6:.0f} MB; median of {rounds}")
    peer = statistics.median(seconds["pandas.read_csv"])
    for name, times in seconds.items():
        print(f"  {name:<24}{statistics.median(times):6.2f} s {statistics.median(times) / peer:6.2f}x")


def refuse_bombs(folder: Path) -> None:
    print("Refusing 8 GiB, gzipped")
    for name, line in {"one line": b"0", "short rows": b"1,1\n", "long rows": b"1," * 511 + b"1\n"}.items():
        (folder / "blocks.csv").write_bytes(gzip.compress(line * (2**23 // len(line))) * 1024)
        tracemalloc.start()
        start = time.perf_counter()
        try:
            read(folder)
        except CaseError as error:
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            print(f"  {name:<24}{time.perf_counter() - start:6.2f} s {peak:6.0f} MiB  {error.problems[0].cause}")
        tracemalloc.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), parser.parse_args().rounds)
        refuse_bombs(Path(folder))


if __name__ == "__main__":
    main()
