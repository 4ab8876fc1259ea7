"""Topography and as-mined surfaces, which cut the block model."""

import numpy as np
import pandas as pd
import pytest
from ezdxf.render import MeshBuilder, forms
from pytest import approx

from pitplan.files import limits
from tests.client.files.drawings.sketches import (
    BLOCK,
    WHOLE,
    box,
    by_pushback,
    model,
    read,
    save_dxf,
    save_strings,
    tonnes,
)
from tests.client.files.mines import refusal, warning

# It rises from the model's mid-height in the west to its top in the east, and so leaves three quarters.
SLOPE = box(41000, 41120, lambda x: 920 + (x - 41000) / 6)
POINTS = pd.DataFrame(SLOPE, columns=["Easting", "Northing", "Elevation"])


def level(height, west=41000, east=41120):
    return pd.DataFrame(box(west, east, lambda x: height), columns=["x", "y", "z"])


def mesh():
    builder = MeshBuilder()
    builder.add_face(SLOPE)
    return builder


def block_of_faces(space):
    space.doc.blocks.new("TOPO").add_3dface([(x, y, z - 500) for x, y, z in SLOPE])
    space.add_blockref("TOPO", (0, 0, 500))
    space.doc.paperspace().add_3dface(box(41000, 41120, lambda x: 999))


DRAWN = {
    "face": lambda space: space.add_3dface(SLOPE),
    "tiles": lambda space: [space.add_3dface(SLOPE[:3]), space.add_3dface([*SLOPE[2:], SLOPE[0]], {"layer": "B"})],
    "mesh": lambda space: mesh().render_mesh(space),
    "polyface": lambda space: mesh().render_polyface(space),
    "block": block_of_faces,
    "points": lambda space: [space.add_point(corner) for corner in SLOPE],
    "contours": lambda space: [
        space.add_lwpolyline([(x, 72000), (x, 72100)], dxfattribs={"elevation": z}) for x, _, z in SLOPE[:2]
    ],
}


@pytest.mark.parametrize("form", DRAWN)
def test_a_surface_cuts_the_same_however_it_is_drawn(tmp_path, form):
    case = read(tmp_path, topography=save_dxf(tmp_path / "topo.dxf", DRAWN[form]))
    assert tonnes(case) == approx(0.75 * WHOLE)
    assert [each.cause for each in case.warnings] == [
        "Left out as above the topography: 15 whole blocks and part of 30, 300,000 t of 1,200,000"
    ]


@pytest.mark.parametrize(
    "text",
    [
        POINTS.to_csv(index=False),
        POINTS.to_csv(index=False, header=False, sep=" "),
        POINTS.astype(float).to_csv(index=False, sep=";", decimal=","),
        POINTS.astype(float).to_csv(index=False, header=False, sep=";", decimal=","),
        POINTS.iloc[:, ::-1].to_csv(index=False) + "-9999,72050,41050\n",
        (POINTS / 0.3048).add_suffix(" (ft)").to_csv(index=False),
    ],
)
def test_a_table_of_points_is_a_surface(tmp_path, text):
    (tmp_path / "topo.xyz").write_text(text)
    assert tonnes(read(tmp_path, topography="topo.xyz")) == approx(0.75 * WHOLE)


def test_scattered_points_are_a_surface(tmp_path):
    x, y = np.random.default_rng(0).uniform((41000, 72000), (41120, 72100), (200, 2)).T
    points = pd.DataFrame([*SLOPE, *zip(x, y, 920 + (x - 41000) / 6, strict=True)], columns=["x", "y", "z"])
    assert tonnes(read(tmp_path, topography=points)) == approx(0.75 * WHOLE)


def test_surpac_strings_are_a_surface(tmp_path):
    name = save_strings(tmp_path / "pit.str", (1, SLOPE[:2]), (2, SLOPE[2:]))
    assert tonnes(read(tmp_path, as_mined=name)) == approx(0.75 * WHOLE)


def test_a_solid_is_mined_to_its_floor_and_the_ground_beside_it_stays(tmp_path):
    solid = forms.cube(center=False).scale(50, 100, 30).translate(41000, 72000, 925)
    case = read(tmp_path, as_mined=save_dxf(tmp_path / "pit.dxf", solid.render_3dfaces))
    assert tonnes(case) == approx(WHOLE - 50 * 100 * 15 * 2.5)


def test_surfaces_and_a_column_of_fill_take_no_rock_twice(tmp_path):
    blocks = model().assign(fill=lambda rows: np.where(rows.z == 935, 0.5, 1))
    surfaces = {"topography": level(935), "as_mined": [level(932, east=41060), level(933, east=41080)]}
    assert tonnes(read(tmp_path, blocks, **surfaces)) == approx(BLOCK * (90 + 15 * 0.2 + 5 * 0.3 + 10 * 0.5))


def test_given_tonnes_and_values_are_cut_with_their_blocks(tmp_path):
    blocks = model().drop(columns="density").assign(tonnes=BLOCK, profit=100)
    case = read(tmp_path, blocks, {"mining": {"value_column": "profit"}}, as_mined=level(925))
    assert (tonnes(case), sum(case.message.deposit.blocks.quantities[0].values)) == approx((75 * BLOCK, 7500))


def test_tonnes_that_seem_cut_already_are_doubted(tmp_path):
    blocks = model().drop(columns="density").assign(tonnes=lambda rows: np.where(rows.z == 935, 0.5, 1) * BLOCK)
    assert "50% as heavy" in warning(read(tmp_path, blocks, topography=level(935)), "cut_twice").cause


def test_a_sub_block_is_cut_by_its_own_size(tmp_path):
    whole = model().assign(dx=20, dy=20, dz=10)
    eighths = [whole.assign(x=whole.x + x, z=whole.z + z, dx=10, dz=5)[3:4] for x in (-5, 5) for z in (-2.5, 2.5)]
    case = read(tmp_path, pd.concat([*eighths, whole.drop(3)]), as_mined=level(932.5, east=41010))
    assert case.message.deposit.blocks.tonnes[:4] == approx([BLOCK / 8, 0, BLOCK / 4, BLOCK / 4])


def test_a_mine_plans_on_from_a_pushback_that_is_mined_out(tmp_path, client):
    blocks = model().assign(pushback=lambda rows: np.where(rows.x < 41060, "west", "east"))
    case = read(tmp_path, blocks, as_mined=level(900, east=41060), pushback_order=["west", "east"])
    assert by_pushback(case) == {"east": WHOLE / 2, "west": 0}
    result = client.solve(case, time_limit=20)
    assert result.tables["periods"].rock.sum() == approx(WHOLE / 2)
    assert len(result.save_geometry(result.save(tmp_path / "plan"))) == 3


def test_two_surfaces_in_one_file_need_their_layer_named(tmp_path):
    def draw(space):
        space.add_3dface(SLOPE, {"layer": "2025"})
        space.add_3dface(box(41000, 41120, lambda x: 910), {"layer": "2026"})

    name = save_dxf(tmp_path / "pit.dxf", draw)
    assert refusal(read, tmp_path, as_mined=name).cause == "More than one layer could be the surface: 2025, 2026"
    assert tonnes(read(tmp_path, as_mined={"file": name, "layer": 2026})) == approx(WHOLE / 4)


@pytest.mark.parametrize(
    ("points", "code"),
    [
        (level(930).rename(columns={"x": "y", "y": "x"}), "surface_elsewhere"),
        (level(0), "surface_elsewhere"),
        (level(930)[:2], "no_surface"),
        (level(930).drop(columns="z"), "missing_column"),
        (level(930).assign(z=[930, 0, 930, 930]), "no_elevation"),
    ],
)
def test_a_surface_that_cannot_be_meant_is_refused(tmp_path, points, code):
    assert refusal(read, tmp_path, as_mined=points).code == code


def test_a_surface_that_misses_some_or_all_of_the_rock_is_doubted(tmp_path):
    assert "over 60 blocks" in warning(read(tmp_path, topography=level(930, east=41060)), "surface_too_small").cause
    assert "above all the rock" in warning(read(tmp_path, as_mined=level(3000)), "unused_setting").cause


def test_a_unit_or_an_object_that_was_passed_over_is_named(tmp_path):
    def draw(space):
        space.doc.units = 2
        space.add_3dface(SLOPE)
        space.add_hatch().paths.add_polyline_path([(0, 0), (1, 0), (1, 1)])

    case = read(tmp_path, topography=save_dxf(tmp_path / "topo.dxf", draw))
    assert "in ft, but was read in m" in warning(case, "doubtful_unit").cause
    assert "HATCH" in warning(case, "unread_object").cause


def test_too_many_points_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SURFACE_POINTS", 3)
    assert refusal(read, tmp_path, topography=POINTS).code == "past_limit"
