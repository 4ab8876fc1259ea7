"""Damaged files give a case or a clear error, and nothing else. PITPLAN_FUZZ_ROUNDS runs more of them."""

import contextlib
import os
import random
import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from pitplan.files import CaseError, build_case, inspect_file, read_case
from tests.client.files import forms
from tests.client.files.minelib.samples import CPIT, PCPSP, PREC, write
from tests.client.files.mines import SMALL, block_model, read_blocks, read_small

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("PITPLAN_FUZZ_ROUNDS", 30))
SCRAPS = [
    *(letter.encode() for letter in "\n\r\t ,;.\"'#%-0=[]{}\\:\0\ufeff²é"),
    *(
        b"",
        b"\xff",
        b"\xff\xfe",
        b"\x1f\x8b",
        b"nan",
        b"inf",
        b"-99",
        b"-1",
        b"1e308",
        b"1e-308",
        b"9" * 30,
        b"9" * 5000,
    ),
    *(b"x", b"cut", b"ore", b"bench", b"fill", b"volume", b"air", b"Total", b"EOF", b"1,234", b"1.234", b"(ft)"),
]
VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2**40,
    10**400,
    0.5,
    1e308,
    1e-308,
    float("nan"),
    float("inf"),
    "",
    "x",
    "\0",
    "\ud800",
    "ore",
]
VALUES += [[], [[]], [1, "a"], [1, 2, 3], [1e300] * 3, [1e-300] * 3, [{}], {}, {"a": {}}, {"a": "b"}, {"": 1}]


def damaged(data, rng):
    pieces = re.split(rb"([\s,;=]+)", data)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(min(len(pieces), rng.choice([30, len(pieces)])))
        pieces[at : at + rng.choice([0, 1, 1, 1, 5, 10**6])] = [
            rng.choice([*SCRAPS, rng.choice(pieces), rng.randbytes(2)])
        ]
    return b"".join(pieces)


@contextlib.contextmanager
def only_clear_errors():
    try:
        yield
    except CaseError as error:
        assert error.problems
        assert all(problem.place and problem.cause and str(problem).isprintable() for problem in error.problems)


def fuzz(path, samples, read):
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        path.write_bytes(damaged(rng.choice(samples), rng))
        with only_clear_errors():
            read(path)


def in_forms(frame, names):
    return [forms.SAVED[name](frame) for name in names]


TEXT = ["crlf", "thousands_points", "aligned", "quoted_notes", "units_below", "gslib", "utf16", "footer"]
BINARY = ["gzip", "excel", "parquet"]


@pytest.mark.parametrize("names", [TEXT, BINARY], ids=["text", "binary"])
@pytest.mark.parametrize("table", ["cuts", "precedence"])
def test_cut_tables(table, names, tmp_path):
    samples = in_forms(pd.read_csv(SMALL / f"{table}.csv"), names)
    fuzz(tmp_path / "table", samples, lambda path: read_small(**{table: path}))


@pytest.mark.parametrize("read", [read_blocks, inspect_file])
def test_block_models(read, tmp_path):
    model = block_model((3, 4, 2))
    samples = in_forms(model, TEXT) + [forms.text(remodel(model)[0]).encode() for remodel in forms.REMODELLED.values()]
    samples.append(b"Grid\n3 2 2 1 5 5 5 10 10 10 1\nbitumen\nfines\nsg\n" + b"11.5 9.9 2\n" * 4)
    fuzz(tmp_path / "blocks", samples, read)


@pytest.mark.parametrize(
    ("kind", "text"), [("cpit", CPIT), ("pcpsp", PCPSP), ("prec", PREC)], ids=lambda value: value[:5]
)
def test_minelib(kind, text, tmp_path):
    problem = write(tmp_path, "cpit", CPIT) if kind == "cpit" else write(tmp_path, "pcpsp", PCPSP)
    fuzz(tmp_path / f"mine.{kind}", [text.encode()], lambda _: read_case(problem))


def test_case_text(tmp_path):
    shutil.copytree(SMALL, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    fuzz(tmp_path / "case.toml", [(SMALL / "case.toml").read_bytes()], read_case)


def places_in(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places_in(node[key])


def test_case_values(tmp_path):
    text = (Path(__file__).parent / "every_key.toml").read_text()
    model = block_model((3, 4, 2)).assign(**{"Au": 1, "Truck hours": 3, "dig value": 1, "mill value": 1})
    model.to_csv(tmp_path / "blocks.csv", index=False)
    reading = ["block_size", "origin", "azimuth", "density", "null_values", "leave_out", "pushbacks", "grid_shape"]
    for seed in range(2 * ROUNDS):
        rng = random.Random(seed)
        keys = tomllib.loads(text)
        form = keys["deposit"]["format"] = {}
        places = [*places_in(keys), *((keys["deposit"], key) for key in reading * 3), (keys, "fixed")]
        places += [(form, key) for key in ("encoding", "names", "header_row", "delimiter", "decimal")]
        for node, key in rng.sample(places, rng.choice([1, 1, 3])):
            node[key] = rng.choice(VALUES)
        with only_clear_errors():
            build_case(keys, tmp_path)
