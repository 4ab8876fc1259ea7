"""The block model as OMF, and back through the reader of block models."""

import json
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pitplan.files import read_case
from pitplan.files.starter.inspection import survey
from pitplan.results import Result, ResultError
from tests.client.geometry.pits import AZIMUTH, SIZE, copper_case, rotated_model, rotated_plan
from tests.client.results.planned import plain_result
from tests.conftest import SMALL_CASE

RELEASE_1 = Path(__file__).parents[1] / "results" / "version-1"


def by_place(frame):
    return frame.set_index([frame[axis].round(0) for axis in "xyz"]).sort_index()


def table_of(path):
    table = survey(path, {}).columns.table
    return pd.DataFrame({name: column.to_pylist() for name, column in zip(table.names, table.columns, strict=True)})


def points_of(path):
    """The point set, which the reader of block models passes over."""
    data = path.read_bytes()
    index = json.loads(data[int.from_bytes(data[52:60], "little") :])
    (element,) = [entry for entry in index.values() if entry["__class__"] == "PointSetElement"]

    def array(key):
        packed = index[key]["array"]
        return np.frombuffer(zlib.decompress(data[packed["start"] :][: packed["length"]]), packed["dtype"])

    values = {index[key]["name"]: array(index[key]["array"]) for key in element["data"]}
    return array(index[element["geometry"]]["vertices"]).reshape(-1, 3), values


def test_a_rotated_model_in_feet_goes_out_and_back_unchanged(tmp_path):
    case, result = rotated_plan()
    (path,) = result.save_geometry(tmp_path, formats=["omf"], case=case)
    back = copper_case(str(path), units={})
    assert {warning.code for warning in back.warnings} == {"air_block", "null_amount"}  # the cells that had no row
    grid = back.message.deposit.blocks.grid
    assert (grid.size.x, grid.size.y, grid.size.z, grid.metres_per_unit) == approx((*SIZE, 0.3048))
    assert grid.azimuth == approx(AZIMUTH, abs=1e-3)

    def rock(loaded):
        blocks, names = loaded.message.deposit.blocks, np.array(loaded.message.deposit.pushbacks)
        columns = {name: list(getattr(blocks, name)) for name in ("x", "y", "z", "tonnes")}
        frame = pd.DataFrame(columns | {"cu": list(blocks.grades[0].values), "pushback": names[list(blocks.pushback)]})
        return frame.query("tonnes > 0").sort_values(["tonnes", "cu", "x"], ignore_index=True)

    before, after = rock(case), rock(back)
    assert after[["x", "y", "z"]].to_numpy() == approx(before[["x", "y", "z"]].to_numpy(), abs=0.01, rel=0)
    assert after[["tonnes", "cu", "pushback"]].equals(before[["tonnes", "cu", "pushback"]])
    plan = table_of(path).dropna(subset="cut").sort_values(["tonnes", "cu", "x"])
    solved = result.blocks.assign(tonnes=list(case.message.deposit.blocks.tonnes), cu=rotated_model().cu)
    solved = solved.sort_values(["tonnes", "cu", "x"])
    assert (plan.cut.tolist(), plan.period.tolist()) == (solved.cut.tolist(), solved.period.tolist())
    assert "mill" in set(plan.destination) <= {"mill", "waste"}


def test_a_folder_of_release_1_takes_each_blocks_pushback_and_destination_from_its_cut(tmp_path):
    result = Result.load(RELEASE_1)
    (path,) = result.save_geometry(tmp_path, formats=["omf"])
    back, blocks = by_place(table_of(path)), by_place(result.blocks)
    assert back.period.tolist() == blocks.period.tolist()
    assert back.pushback.tolist() == blocks.cut.map(result.cuts.set_index("cut").pushback).tolist()
    sent = result.schedule.query("material in ('ore', 'oi')").groupby(["cut", "destination"]).tonnes.sum().unstack()
    assert back.destination.tolist() == blocks.cut.map(sent.idxmax(axis=1)).tolist()


def test_sub_blocks_are_summed_into_their_parents_and_kept_as_points(tmp_path):
    whole = rotated_model((4, 4, 2)).assign(dx=SIZE[0], dy=SIZE[1], dz=SIZE[2])
    halves = [whole[:1].assign(z=whole.z[0] + up, dz=20, density=2 + cu, cu=cu) for up, cu in ((-10, 0.0), (10, 1.0))]
    case = copper_case(pd.concat([*halves, whole[1:]], ignore_index=True))
    (path,) = plain_result(case.message).save_geometry(tmp_path, formats=["omf"], case=case)
    parents, (centres, values) = table_of(path), points_of(path)
    blocks = case.message.deposit.blocks
    assert parents.tonnes.sum() == approx(sum(blocks.tonnes))
    assert parents.query("tonnes > 0").pipe(lambda rows: rows.cu @ rows.tonnes) == approx(values["cu"] @ blocks.tonnes)
    assert (centres[:, 2].tolist(), values["tonnes"].tolist()) == (blocks.z, blocks.tonnes)


def test_cuts_are_written_as_points_and_have_no_surfaces(tmp_path):
    result = plain_result(read_case(SMALL_CASE).message)
    (path,) = result.save_geometry(tmp_path)
    centres, values = points_of(path)
    assert centres.tolist() == result.cuts[["x", "y", "z"]].to_numpy().tolist()
    dug = result.schedule.query("material == 'rock'").set_index("cut").period
    assert values["period"].tolist() == result.cuts.cut.map(dug).tolist()
    with pytest.raises(ResultError, match="shapes are not known"):
        result.save_geometry(tmp_path, formats=["dxf"])


def test_another_case_is_refused(tmp_path):
    with pytest.raises(ResultError, match="not those of the result"):
        Result.load(RELEASE_1).save_geometry(tmp_path, case=copper_case(rotated_model()))
