"""Outlines of pushbacks and of ground that is off limits, from DXF and Surpac files."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from pitplan.files import limits
from pitplan_service.intake import read_case
from tests.client.files.drawings.sketches import BLOCK, WHOLE, box, by_pushback, read, save_dxf, save_strings
from tests.client.files.mines import refusal, warning

VENDORS = Path(__file__).parents[1] / "vendors" / "unread-formats"
HALVES = {"PB2": box(41000, 41060), "PB10": box(41060, 41120)}
EVEN = {"PB2": WHOLE / 2, "PB10": WHOLE / 2}


def polyline(space, corners, on):
    space.add_polyline3d(corners, close=True, dxfattribs=on)


def exploded(space, corners, on):
    for one, other in ((0, 1), (3, 2), (1, 2), (0, 3)):
        space.add_line(corners[one], corners[other], dxfattribs=on)


def mirrored(space, corners, on):
    space.add_lwpolyline([(-x, y) for x, y, _ in corners], close=True, dxfattribs=on | {"extrusion": (0, 0, -1)})


def inserted(space, corners, on):
    polyline(space.doc.blocks.new(on["layer"]), (np.array(corners) - corners[0]) / 2, {})
    space.add_blockref(on["layer"], corners[0], dxfattribs=on).set_scale(2)


def ending_at_its_start(space, corners, on):
    space.add_lwpolyline([corner[:2] for corner in (*corners, corners[0])], dxfattribs=on)
    space.add_text("Pit", dxfattribs={"layer": "NOTES"})


def halves(draw):
    return lambda space: [draw(space, HALVES[layer], {"layer": layer}) for layer in ("PB10", "PB2")]


@pytest.mark.parametrize("draw", [polyline, exploded, mirrored, inserted, ending_at_its_start])
def test_each_layer_is_a_pushback_however_it_is_drawn(tmp_path, draw):
    case = read(tmp_path, pushbacks=save_dxf(tmp_path / "pit.dxf", halves(draw)))
    assert (by_pushback(case), case.message.deposit.pushback_order, case.warnings) == (EVEN, ["PB2", "PB10"], [])
    assert tmp_path / "pit.dxf" in case.inputs


@pytest.mark.parametrize(
    "save",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: b"\xef\xbb\xbf\n999\nA comment\n" + data + b"\n\n\x1a",
        lambda data: data.decode().encode("utf-16"),
        gzip.compress,
    ],
)
def test_a_dxf_file_is_the_same_however_it_is_saved(tmp_path, save):
    save_dxf(tmp_path / "pit.dxf", halves(polyline))
    (tmp_path / "pit.txt").write_bytes(save((tmp_path / "pit.dxf").read_bytes()))
    assert by_pushback(read(tmp_path, pushbacks="pit.txt")) == EVEN


@pytest.mark.parametrize(("version", "form"), [("R12", "asc"), ("R2000", "asc"), ("R2018", "asc"), ("R2018", "bin")])
def test_a_layers_name_survives_each_version(tmp_path, version, form):
    def draw(space):
        space.doc.encoding = "cp1251"
        polyline(space, box(41000, 41120), {"layer": "Карьер_Ω"})

    assert by_pushback(read(tmp_path, pushbacks=save_dxf(tmp_path / "a.dxf", draw, version, fmt=form))) == {
        "Карьер_Ω": WHOLE
    }


@pytest.mark.parametrize(
    ("name", "expected"), [("outlines.dxf", {"PB1": 540_000, "PB2": 540_000}), ("outline.str", {"1": 1_080_000})]
)
def test_the_sample_outlines_hold_their_known_tonnes(name, expected):
    assert by_pushback(read(VENDORS, "blocks.csv", pushbacks=name)) == pytest.approx(expected)


def test_arcs_are_followed(tmp_path):
    def draw(space):
        space.add_lwpolyline([(41025, 72050, 1), (41075, 72050, 1)], format="xyb", close=True)

    assert by_pushback(read(tmp_path, pushbacks=save_dxf(tmp_path / "a.dxf", draw))) == {"0": 5 * 4 * BLOCK}


def test_an_open_line_is_refused_unless_its_layer_is_hidden_or_not_named(tmp_path):
    def draw(space, is_off=False):
        halves(polyline)(space)
        space.add_line((1, 2), (3, 4), dxfattribs={"layer": "ROAD"})
        if is_off:
            space.doc.layers.add("ROAD").off()

    name = save_dxf(tmp_path / "a.dxf", draw)
    assert 'on layer "ROAD", such as (1, 2) and (3, 4)' in refusal(read, tmp_path, pushbacks=name).cause
    named = read(tmp_path, pushbacks={"file": name, "layer": ["pb10", "PB2"]})
    assert named.message.deposit.pushback_order == ["PB10", "PB2"]
    assert "PB10, PB2, ROAD" in refusal(read, tmp_path, pushbacks={"file": name, "layer": "PB3"}).remedy
    hidden = read(tmp_path, pushbacks=save_dxf(tmp_path / "b.dxf", lambda space: draw(space, is_off=True)))
    assert (by_pushback(hidden), "ROAD" in warning(hidden, "hidden_layer").cause) == (EVEN, True)


def test_surpac_gives_the_northing_first_and_a_pushback_for_each_string(tmp_path):
    name = save_strings(tmp_path / "pit.txt", *((at, [*line, line[0]]) for at, line in enumerate(HALVES.values(), 1)))
    assert by_pushback(read(tmp_path, pushbacks=name)) == {"1": WHOLE / 2, "2": WHOLE / 2}


def test_an_outline_in_other_coordinates_is_refused_with_both_extents(tmp_path):
    swapped = [(y, x, z) for x, y, z in (*HALVES["PB2"], HALVES["PB2"][0])]
    cause = refusal(read, tmp_path, pushbacks=save_strings(tmp_path / "pit.str", (1, swapped))).cause
    assert "It spans x 72,000 to 72,100 and y 41,000 to 41,060; the deposit spans x 41,010" in cause


@pytest.mark.parametrize(
    ("name", "damage", "code", "marked"),
    [
        ("pit.dxf", lambda text: text[:-40], "damaged_file", None),
        ("pit.dxf", lambda text: text.replace("41120.0", "41120,0"), "not_a_number", "41120,0"),
        ("pit.dxf", lambda text: text.replace("ENTITIES\n", "ENTITIES\nstray\n"), "damaged_file", "stray"),
        ("pit.dxf", lambda text: text.replace("41120.0", "1e300"), "bad_coordinate", None),
        ("pit.str", lambda text: text.replace(", END", ""), "damaged_file", None),
        ("pit.str", lambda text: text.replace("41120", "4ll20"), "not_a_number", "4ll20"),
        ("pit.str", lambda text: text.replace("41120", "nan"), "bad_coordinate", None),
    ],
)
def test_damage_is_reported_at_its_line(tmp_path, name, damage, code, marked):
    save_dxf(tmp_path / "pit.dxf", halves(polyline))
    save_strings(tmp_path / "pit.str", (1, [*HALVES["PB10"], HALVES["PB10"][0]]))
    text = damage((tmp_path / name).read_text(encoding="utf-8"))
    (tmp_path / name).write_text(text, encoding="utf-8")
    problem = refusal(read, tmp_path, pushbacks=name)
    row = marked and text[: text.index(marked)].count("\n") + 1
    assert (problem.code, problem.file, problem.row) == (code, str(tmp_path / name), row)


@pytest.mark.parametrize("limit", ["DRAWING_BYTES", "DRAWING_LINES", "DRAWING_OBJECTS", "DRAWING_CORNERS"])
def test_a_drawing_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 6)
    assert refusal(read, tmp_path, pushbacks=save_dxf(tmp_path / "a.dxf", halves(polyline))).code == "past_limit"


@pytest.mark.parametrize("copies", [1, 30_000])
def test_blocks_that_would_multiply_without_end_are_refused(tmp_path, copies):
    def draw(space):
        space.doc.blocks.new("A").add_blockref("A", (0, 0))
        space.add_blockref("A", (0, 0)).grid((copies, copies), (1, 1))

    assert refusal(read, tmp_path, pushbacks=save_dxf(tmp_path / "a.dxf", draw)).code == "past_limit"


def test_without_the_extra_a_dxf_file_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr("pitplan.problems.extras.find_spec", lambda name: None)
    assert "[geometry]" in refusal(read, tmp_path, pushbacks=save_dxf(tmp_path / "a.dxf", halves(polyline))).remedy


def test_a_closed_line_bars_what_is_inside_and_an_open_one_only_what_is_along_it(tmp_path):
    def barred(corners, **more):
        area = {"outline": save_strings(tmp_path / "river.str", (1, corners)), **more}
        case = read(tmp_path, more={"design": {"off_limits": {"river": area}}})
        blocks = read_case(case.message).layout.blocks
        return int(((blocks.centres[:, 2] == 935) & (blocks.rock == 0)).sum()), [each.code for each in case.warnings]

    bend = [(41010, 72010, 0), (41010, 72090, 0), (41090, 72090, 0), (41090, 72010, 0)]
    assert barred([*bend, bend[0]]) == (25, [])
    assert barred(bend) == (13, ["open_outline"])
    assert refusal(barred, bend, outside=True).code == "open_outline"
