import csv
import re

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitplan.files.tables.formulas import guard, unguard
from pitplan.results.spreadsheets import write_csv, write_workbook

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =A1", "\t=A1", "a;=A1", "a\r=A1", "a\n=A1"]


@given(st.text("=+-@'\" ;\t\r\na1.", max_size=8))
@settings(derandomize=True, max_examples=300, database=None, deadline=None)
def test_guarded_text_reads_back_the_same(text):
    assert unguard(guard(text)) == text


@pytest.mark.parametrize("text", ["-12", "pit-2", "O'Neil", "a=b"])
def test_harmless_text_is_left_alone(text):
    assert guard(text) == text


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_of_a_csv_is_a_formula_however_it_is_split(tmp_path, delimiter):
    write_csv(tmp_path / "table.csv", pd.DataFrame({"=heading": FORMULAS, "n": 1}))
    with (tmp_path / "table.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert len(cells) > len(FORMULAS)
    assert not [cell for cell in cells if re.match(r" *[=+\-@]", cell)]


def test_numbers_keep_every_digit_and_excel_is_told_of_accents(tmp_path):
    write_csv(tmp_path / "table.csv", pd.DataFrame({"name": ["Côté"], "share": [-1 / 3], "tonnes": [5e6]}))
    assert (tmp_path / "table.csv").read_text("utf-8") == "\ufeffname,share,tonnes\nCôté,-0.3333333333333333,5000000\n"


def test_a_workbook_keeps_text_as_text(tmp_path):
    write_workbook(tmp_path / "book.xlsx", {"names": pd.DataFrame({"=heading": ["=1+1", "#N/A", "bell\a"]})})
    cells = [cell for (cell,) in openpyxl.load_workbook(tmp_path / "book.xlsx")["names"].rows]
    assert [cell.value for cell in cells] == ["=heading", "=1+1", "#N/A", "bell\ufffd"]
    assert {cell.data_type for cell in cells} == {"s"}
