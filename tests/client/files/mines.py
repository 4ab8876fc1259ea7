"""Small mines, and ways to read them."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pitplan.files import CaseError, build_case

SMALL = Path(__file__).parents[2] / "cases" / "small"
DEFECTS = Path(__file__).parent / "defects"
BLOCK_TONNES = 50 * 50 * 15 * 2.1


def small_keys():
    return tomllib.loads((SMALL / "case.toml").read_text())


def block_model(shape=(6, 8, 3)):
    """Synthetic, with Datamine's names."""
    i, j, k = np.indices(shape).reshape(3, -1)
    rng = np.random.default_rng(1)
    columns = {"XC": 600 + 50 * i, "YC": 10975 - 50 * j, "ZC": 240 - 15 * k, "XINC": 50, "YINC": 50, "ZINC": 15}
    grades = {"BIT": rng.uniform(2, 15, len(i)).round(2), "FINES": rng.uniform(5, 60, len(i)).round(2)}
    return pd.DataFrame(columns | {"DENSITY": 2.1} | grades | {"PHASE": 1 + 2 * j // shape[1]})


def block_keys():
    keys = small_keys()
    keys["deposit"] = {"blocks": "blocks.csv", "columns": {"pushback": "PHASE", "bitumen": "BIT"}, "direction": "NS"}
    keys["materials"] = {"ore": {"bitumen": {"min": 7}}, "oi": {"fines": {"max": 50}}, "tcs": {"water": 5}}
    return keys


def read_blocks(source, **settings):
    keys = block_keys()
    keys["deposit"] = {"blocks": source, **settings}
    return build_case(keys)


def blocks_of(source, **settings):
    return read_blocks(source, **settings).message.deposit.blocks


def read_small(folder=SMALL, **settings):
    keys = small_keys()
    keys["deposit"] |= settings
    return build_case(keys, folder)


def grade(rows, name):
    return np.array(next(column.values for column in rows.grades if column.name == name))


def size_of(blocks):
    return [blocks.grid.size.x, blocks.grid.size.y, blocks.grid.size.z]


def problems(read, *args, **kwargs):
    with pytest.raises(CaseError) as caught:
        read(*args, **kwargs)
    return caught.value.problems


def refusal(read, *args, **kwargs):
    (problem,) = problems(read, *args, **kwargs)
    return problem


def warning(case, code):
    (found,) = [problem for problem in case.warnings if problem.code == code]
    return found
