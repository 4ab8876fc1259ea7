"""The pit as DXF, and back."""

from collections import Counter
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pytest import approx

from pitplan.files.drawings.elevations import Places
from pitplan.geometry.shapes import outlines, stepped_mesh
from pitplan.results import Result, ResultError
from tests.client.geometry.pits import CORNER, SIZE, copper_case, rotated_model, rotated_plan
from tests.client.results.planned import block_case, plain_result

RELEASE_1 = Path(__file__).parents[1] / "results" / "version-1"
STEPS = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=7), elements=st.sampled_from([np.nan, 0, 1, 2.5]))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    case, result = rotated_plan()
    folder = tmp_path_factory.mktemp("geometry")
    result.save_geometry(folder, formats=["dxf"])
    return case, result, folder


def tonnes(case):
    return np.array(case.message.deposit.blocks.tonnes)


def test_both_files_pass_the_audit_and_are_in_feet_with_a_layer_for_each_shape(written):
    names = {
        "periods.dxf": [f"PERIOD_0{period}" for period in range(1, 6)],
        "pushbacks.dxf": ["PUSHBACK_Nørth_2", "PUSHBACK_South"],
    }
    for file, layers in names.items():
        document = ezdxf.readfile(written[2] / file)
        audit = document.audit()
        assert (audit.errors, audit.fixes, document.units) == ([], [], ezdxf.units.FT)
        handles = [int(entity.dxf.handle, 16) for entity in (*document.modelspace(), *document.objects)]
        assert len(set(handles)) == len(handles) and max(handles) < int(document.header["$HANDSEED"], 16)
        expected = {("3DFACE", layer) for layer in layers} | {("LWPOLYLINE", f"{layer}_BENCHES") for layer in layers}
        assert {(entity.dxftype(), entity.dxf.layer) for entity in document.modelspace()} == expected


@pytest.mark.parametrize("period", [1, 2, 3, 4])
def test_a_surface_read_back_as_mined_leaves_the_tonnes_that_the_schedule_had_left(written, period):
    case, result, folder = written
    surface = {"file": str(folder / "periods.dxf"), "layer": f"PERIOD_0{period}"}
    left = tonnes(copper_case(rotated_model(), as_mined=surface))
    dug = result.schedule.query("material == 'rock' and period <= @period").groupby("cut").tonnes.sum()
    assert left.sum() == approx(tonnes(case).sum() - dug.sum(), rel=1e-4)
    taken = result.blocks.assign(tonnes=tonnes(case) - left).groupby("cut").tonnes.sum()
    assert taken.to_numpy() == approx(dug.reindex(taken.index, fill_value=0).to_numpy(), rel=1e-3, abs=1e-6)


def test_bench_outlines_lie_at_each_floor_and_enclose_the_pushbacks_blocks(written):
    model, space = rotated_model(), ezdxf.readfile(written[2] / "pushbacks.dxf").modelspace()
    rings = space.query('LWPOLYLINE[layer=="PUSHBACK_South_BENCHES"]')
    assert [ring.dxf.elevation for ring in rings] == [CORNER[2] + bench * SIZE[2] for bench in range(4)]
    for ring in rings:
        area, bench = shapely.Polygon(ring.get_points("xy")), model[model.z == ring.dxf.elevation + SIZE[2] / 2]
        assert ring.closed
        assert shapely.contains_xy(area, bench.x, bench.y).tolist() == (bench.pushback == "South").tolist()
        assert area.area == approx((bench.pushback == "South").sum() * SIZE[0] * SIZE[1], rel=1e-4)


def test_the_first_pushbacks_surface_takes_just_that_pushback(written):
    case, _, folder = written
    surface = {"file": str(folder / "pushbacks.dxf"), "layer": "pushback_nørth_2"}
    left = tonnes(copper_case(rotated_model(), as_mined=surface))
    assert left.tolist() == (tonnes(case) * (rotated_model().pushback == "South")).tolist()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(STEPS)
def test_a_mesh_has_each_stacks_height_and_its_triangles_meet_edge_to_edge(heights):
    mesh = stepped_mesh(heights)
    i, j = np.indices(heights.shape).reshape(2, -1)
    for east, north in ((0.5, 0.5), (0.02, 0.02), (0.98, 0.3), (0.4, 0.98)):
        for lowest in (True, False):
            assert Places(i + east, j + north).elevations(mesh, lowest) == approx(heights.ravel(), nan_ok=True)
    edges = Counter(frozenset(map(tuple, face[[at, at - 1]])) for face in mesh for at in range(3))
    if not np.isnan(heights).any():
        open_length = sum(np.hypot(*np.subtract(*edge)[:2]) for edge, count in edges.items() if count == 1)
        assert open_length == approx(2 * sum(heights.shape), abs=0.1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(STEPS)
def test_outlines_enclose_the_cells_less_their_holes(heights):
    rings = [shapely.LinearRing(ring) for ring in outlines(heights > 0)]
    assert sum(shapely.Polygon(ring).area * (1 if ring.is_ccw else -1) for ring in rings) == (heights > 0).sum()


def test_pushbacks_whose_names_dxf_cannot_tell_apart_get_layers_of_their_own(tmp_path):
    result = plain_result(block_case(name=lambda plain: {"north": "a 0:b", "south": "A;0*B"}.get(plain, plain)))
    result.save_geometry(tmp_path, formats=["dxf"], periods=[1])
    layers = {entity.dxf.layer for entity in ezdxf.readfile(tmp_path / "pushbacks.dxf").query("3DFACE")}
    assert layers == {"PUSHBACK_a_0_b", "PUSHBACK_A_0_B_2"}


def test_the_command_draws_a_folder_of_release_1_and_replaces_nothing_unasked(command, tmp_path):
    run = command("geometry", RELEASE_1, "--out", tmp_path, "--period", 2)
    assert run.exit_code == 0, run.output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["blocks.omf", "periods.dxf", "pushbacks.dxf"]
    assert {face.dxf.layer for face in ezdxf.readfile(tmp_path / "periods.dxf").query("3DFACE")} == {"PERIOD_02"}
    (tmp_path / "blocks.omf").write_text("mine")
    again = command("geometry", RELEASE_1, "--out", tmp_path, "--format", "omf")
    assert (again.exit_code, (tmp_path / "blocks.omf").read_text()) == (2, "mine")
    assert command("geometry", RELEASE_1, "--out", tmp_path, "--format", "omf", "--overwrite").exit_code == 0
    assert "no period 99" in command("geometry", RELEASE_1, "--out", tmp_path / "more", "--period", 99).output
    assert not (tmp_path / "more").exists()


def test_without_the_extra_dxf_says_what_to_install_and_omf_still_works(command, tmp_path, monkeypatch):
    monkeypatch.setattr("pitplan.problems.extras.find_spec", lambda name: None)
    assert 'pip install ".[geometry]"' in command("geometry", RELEASE_1, "--out", tmp_path).output
    assert list(tmp_path.iterdir()) == []
    assert command("geometry", RELEASE_1, "--out", tmp_path, "--format", "omf").exit_code == 0


def test_a_result_with_no_schedule_has_no_geometry(tmp_path):
    result = Result.load(RELEASE_1)
    result.message.ClearField("schedule")
    with pytest.raises(ResultError, match="no schedule"):
        result.save_geometry(tmp_path)
