import bz2
import gzip
import lzma
import zipfile

import pytest

from pitplan.files import limits
from tests.client.files import forms
from tests.client.files.mines import SMALL, block_model, blocks_of, read_small, refusal
from tests.client.files.tables.omf_files import zipped

CSV = block_model().to_csv(index=False).encode()


def workbook(folder):
    block_model().to_excel(folder / "blocks.xlsx", index=False)
    return (folder / "blocks.xlsx").read_bytes()


@pytest.mark.parametrize(
    "members",
    [
        lambda _: {"model": CSV},
        lambda _: {"out/": b"", "out/blocks.CSV": CSV, "out/read me.txt": b"Notes", "__MACOSX/._blocks.csv": b"\0"},
        lambda _: {"blocks.csv.gz": gzip.compress(CSV)},
        lambda _: {"blocks.parquet": forms.SAVED["parquet"](block_model())},
        lambda folder: {"blocks.xlsx": workbook(folder)},
    ],
)
def test_a_zipped_table_reads_as_the_table_does(members, tmp_path):
    (tmp_path / "blocks.zip").write_bytes(zipped(members(tmp_path)))
    assert blocks_of(tmp_path / "blocks.zip") == blocks_of(block_model())


def test_one_archive_may_hold_the_cuts_and_their_precedence(tmp_path):
    path = tmp_path / "mine.zip"
    path.write_bytes(zipped({f"mine/{name}": (SMALL / name).read_bytes() for name in ("cuts.csv", "precedence.csv")}))
    assert "deposit.format.part to one of: mine/cuts.csv" in refusal(read_small, cuts=path).remedy
    parts = {"format": {"part": "cuts.csv"}, "precedence_format": {"part": "mine\\precedence.csv"}}
    assert read_small(cuts=path, precedence=path, **parts).message == read_small().message


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (zipped({}), "holds no file"),
        (zipped({"inner.zip": zipped({"blocks.csv": CSV})}), "within a zip archive"),
        (zipped({"blocks.csv": CSV}, zipfile.ZIP_BZIP2), "other than Deflate"),
        (zipped({"blocks.csv": CSV}, zipfile.ZIP_STORED).replace(b"10975", b"10976"), "damaged"),
        (zipped({"blocks.csv": b"1\n" * 2**20}), "1 MiB once decompressed"),
        (zipped({"blocks.csv.gz": gzip.compress(b"1\n" * 2**18) * 100}), "1 MiB once decompressed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_that_cannot_be_read_says_why(data, words, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 2**20)
    (tmp_path / "blocks.zip").write_bytes(data)
    assert words in refusal(blocks_of, tmp_path / "blocks.zip").cause


BINARY = b"DMBLOCKS\0\0\x80\x3f" * 50 + b"\xd8\xd8\0\0"


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("model.DM", BINARY, "Datamine"),
        ("model.bmf", bytes(range(256)), "Vulcan"),
        ("model.mdl", b"model,01-Jan-26\n" + bytes(500), "Surpac block model"),
        ("model.dat", BINARY, "Micromine"),
        ("model.zip", zipped({"model.dm": BINARY}), "Datamine"),
        ("blocks.xlsb", zipped({"[Content_Types].xml": b"", "xl/workbook.bin": b""}), ".xlsb"),
        ("blocks.ods", zipped({"mimetype": b"", "content.xml": b""}), "OpenDocument"),
        ("model.omf", zipped({"project.json": b"{}"}), "draft of OMF 2"),
        ("blocks.csv.xz", lzma.compress(CSV), "other than zip or gzip"),
        ("blocks.csv.bz2", bz2.compress(CSV), "other than zip or gzip"),
        ("blocks.xls", b"<html><table>", "HTML"),
        ("blocks.json", b'[{"x": 1, "y": 2}]', "JSON"),
        ("blocks.vtk", b"# vtk DataFile Version 3.0\n", "VTK"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(name, data, words, tmp_path):
    (tmp_path / name).write_bytes(data)
    problem = refusal(blocks_of, tmp_path / name)
    assert (problem.code, words in problem.cause, bool(problem.remedy)) == ("unknown_format", True, True)


@pytest.mark.parametrize("name", ["blocks.dm", "blocks.dat", "blocks.mod"])
def test_a_table_is_read_whatever_its_suffix(name, tmp_path):
    (tmp_path / name).write_bytes(CSV)
    assert blocks_of(tmp_path / name) == blocks_of(block_model())
