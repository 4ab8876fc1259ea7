import gzip
import tracemalloc
import zipfile

import pandas as pd
import pytest

from pitplan.files import limits, read_case
from tests.client.files import forms
from tests.client.files.mines import block_model, read_blocks, refusal

MIB = 2**20


def refused_within(most_memory, read, path):
    tracemalloc.start()
    try:
        problem = refusal(read, path)
        assert tracemalloc.get_traced_memory()[1] < most_memory
    finally:
        tracemalloc.stop()
    assert problem.code == "past_limit"
    return problem.cause


@pytest.mark.parametrize(("filler", "limit"), [(b"0", "bytes in a line"), (b"1\n", "20,000,000 rows")])
def test_a_gzip_bomb_is_refused_in_bounded_memory(filler, limit, tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(filler * 4 * MIB) * 1000)
    assert limit in refused_within(80 * MIB, read_blocks, tmp_path / "bomb.gz")


def test_a_gzip_file_is_measured_as_it_unpacks(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 100 * MIB)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress((b"1," * 500 + b"\n") * 1000) * 1000)
    assert "100 MiB once decompressed" in refused_within(80 * MIB, read_blocks, tmp_path / "bomb.gz")


def test_a_large_case_file_is_not_read(tmp_path):
    (tmp_path / "case.toml").write_bytes(b"#" * 5 * MIB)
    assert "4 MiB" in refused_within(MIB, read_case, tmp_path / "case.toml")


def test_a_workbook_is_measured_before_it_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10 * MIB)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", b" " * 11 * MIB)
    assert "10 MiB for a workbook" in refusal(read_blocks, tmp_path / "bomb.xlsx").cause


def test_repeated_text_in_parquet_is_measured_before_it_is_decoded(tmp_path):
    pd.DataFrame({"x": pd.Categorical.from_codes([0] * 100_000, ["a" * 100_000])}).to_parquet(tmp_path / "bomb")
    assert "2,048 MiB once decompressed" in refusal(read_blocks, tmp_path / "bomb").cause


@pytest.mark.parametrize("form", ["crlf", "gzip", "parquet", "gslib"])
@pytest.mark.parametrize(("limit", "most"), [("ROWS", 100), ("COLUMNS", 9)])
def test_rows_and_columns_are_limited(form, limit, most, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, most)
    (tmp_path / "blocks").write_bytes(forms.SAVED[form](block_model()))
    assert f"limit of {most} {limit.lower()}" in refusal(read_blocks, tmp_path / "blocks").cause


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(100), "unknown_format"),
        (b"BM\1\0\0\2" + b"\7" * 100, "unknown_format"),
        (gzip.compress(b"x,y,z\n" * 100)[:-12], "damaged_file"),
        (b"PAR1 cut short", "damaged_file"),
        (b"PK\3\4 cut short", "damaged_file"),
        (b"\xff\xfex\0y", "wrong_encoding"),
    ],
)
def test_files_that_are_not_tables(data, code, tmp_path):
    (tmp_path / "blocks.csv").write_bytes(data)
    assert refusal(read_blocks, tmp_path / "blocks.csv").code == code
