import numpy as np
import pandas as pd
import pytest

from pitplan.files import read_case
from tests.client.files import forms
from tests.client.files.mines import (
    BLOCK_TONNES,
    SMALL,
    block_model,
    blocks_of,
    grade,
    read_blocks,
    read_small,
    size_of,
)

CUTS, ARCS = pd.read_csv(SMALL / "cuts.csv"), pd.read_csv(SMALL / "precedence.csv")
CLEAN = read_case(SMALL / "case.toml").message


def test_the_clean_cuts_are_read_as_they_are_written():
    cuts = CLEAN.deposit.cuts
    assert list(cuts.id) == [str(name) for name in CUTS.cut]
    assert list(cuts.ore) == list(CUTS.ore)
    assert list(grade(cuts, "oi_fines")) == list(CUTS.oi_fines)
    assert [CLEAN.deposit.pushbacks[index] for index in cuts.pushback] == [str(name) for name in CUTS.pushback]
    assert [int(cuts.id[index]) for index in cuts.precedence.predecessor] == list(ARCS.predecessor)


@pytest.mark.parametrize("form", forms.SAVED)
def test_cuts_and_precedence_read_the_same_in_any_form(form, tmp_path):
    (tmp_path / "cuts.csv").write_bytes(forms.SAVED[form](CUTS))
    (tmp_path / "precedence.csv").write_bytes(forms.SAVED[form](ARCS))
    case = read_small(tmp_path)
    assert case.message == CLEAN
    assert {problem.code for problem in case.warnings} == ({"row_skipped"} if form == "footer" else set())


@pytest.mark.parametrize("form", forms.SAVED)
def test_blocks_read_the_same_in_any_form(form, tmp_path):
    (tmp_path / "blocks").write_bytes(forms.SAVED[form](block_model()))
    assert read_blocks(tmp_path / "blocks").message == read_blocks(block_model()).message


@pytest.mark.parametrize("form", forms.REMODELLED)
def test_tonnes_and_metal_are_conserved_in_any_shape_of_model(form, tmp_path):
    model = block_model()
    frame, settings = forms.REMODELLED[form](model)
    frame.to_csv(tmp_path / "blocks.csv", index=False)
    blocks = blocks_of(tmp_path / "blocks.csv", **settings)
    assert len(blocks.x) == len(frame)
    assert sum(blocks.tonnes) == pytest.approx(len(model) * BLOCK_TONNES, rel=1e-7)
    assert np.nansum(grade(blocks, "bitumen") * blocks.tonnes) == pytest.approx(
        model.BIT.sum() * BLOCK_TONNES, rel=1e-7
    )
    assert np.multiply(size_of(blocks), blocks.grid.metres_per_unit) == pytest.approx([50, 50, 15])


@pytest.mark.parametrize("form", ["indices_from_0", "indices_from_1", "benches_from_top"])
def test_indices_give_the_coordinates(form):
    frame, settings = forms.REMODELLED[form](block_model())
    blocks, clean = blocks_of(frame, **settings), blocks_of(block_model())
    assert (blocks.x, blocks.y, blocks.z) == (clean.x, clean.y, clean.z)


@pytest.mark.parametrize("sep", [",", ";", " "])
def test_files_with_no_header_take_their_names_from_the_case(sep, tmp_path):
    decimal = "." if sep == "," else ","
    (tmp_path / "cuts.csv").write_text("Cuts of 2031\n" + forms.text(CUTS, sep, header=False, decimal=decimal))
    (tmp_path / "precedence.csv").write_text(forms.text(ARCS, sep, header=False))
    assert read_small(tmp_path, format={"names": list(CUTS)}, precedence_format={"names": list(ARCS)}).message == CLEAN


def test_data_frames_stand_for_files():
    mixed = CUTS.assign(ore=CUTS.ore.astype(object), pushback=CUTS.pushback.astype("category"))
    mixed.loc[0, "ore"] = "183 000"
    assert read_small(cuts=mixed.set_index("cut"), precedence=ARCS.astype(float)).message == CLEAN
