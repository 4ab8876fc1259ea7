"""Saves a case's tables in every form that the tests know, and compares what `pitplan check --json` gives for each.

Run from the repository's root: python -m benchmarks.reading_forms CASE...
A block model must have the columns of tests.client.files.mines.block_model, in that order.
"""

import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import pitplan
from pitplan.cli.check import record
from tests.client.files import forms


def variants(path: Path, folder: Path) -> Iterator[tuple[str, dict[str, object]]]:
    """Writes each form in turn, and gives the overrides that read it."""
    deposit = tomllib.loads(path.read_text())["deposit"]
    frames = {
        key: pd.read_csv(path.parent / deposit[key]) for key in ("blocks", "cuts", "precedence") if key in deposit
    }
    files = {f"deposit.{key}": folder / key for key in frames}
    for name, save in forms.SAVED.items():
        for key, frame in frames.items():
            (folder / key).write_bytes(save(frame))
        yield name, dict(files)
    for name, remodel in forms.REMODELLED.items() if "blocks" in frames else ():
        frame, settings = remodel(frames["blocks"])
        frame.to_csv(folder / "blocks", index=False)
        yield name, files | {f"deposit.{key}": value for key, value in settings.items()}


def main() -> None:
    different = 0
    with pitplan.Client() as client, tempfile.TemporaryDirectory() as folder:

        def checked(path: Path, overrides: dict[str, object]) -> dict[str, object]:
            case = client.load(path, overrides)
            result = record(case, client.check(case))
            for row in result["tables"]["reserves"]:
                row.pop("blocks", None)  # a sub-blocked model rightly has more
            return result

        for path in map(Path, sys.argv[1:]):
            clean = checked(path, {})
            print(path, clean["tonnes"])
            results = {name: checked(path, overrides) for name, overrides in variants(path, Path(folder))}
            for name, result in results.items():
                if keys := [key for key in clean if result[key] != clean[key]]:
                    print(f"  {name} differs in {', '.join(keys)}: {result['tonnes']}")
                    different += 1
            print(f"  {sum(result == clean for result in results.values())} of {len(results)} forms give the same")
    sys.exit(different > 0)


if __name__ == "__main__":
    main()
