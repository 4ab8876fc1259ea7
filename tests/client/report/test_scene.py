"""The 3D view in a real browser."""

import json
import re

import numpy as np
from pytest import approx

from pitplan.files import read_case
from pitplan.report.plan import plan_report
from tests.client.geometry.pits import locate
from tests.client.results.planned import block_case, plain_result
from tests.conftest import SMALL_CASE

HOSTILE = "</script><b>x"


def slide(page, name, key, value):
    page.get_by_role("slider", name=name).fill(str(value))
    page.wait_for_selector(f'.scene[data-{key}="{value}"]')


def shown(page, path):
    return page.locator(".scene").evaluate(f"view => view.{path}")


def dug_volume(page, top):
    """Between the ground and the triangles that are drawn."""
    mesh = shown(page, "data[0]")
    corners = np.array([mesh[axis] for axis in "xyz"]).T[np.array([mesh[corner] for corner in "ijk"]).T]
    plan_area = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]) / 2
    return plan_area @ (top - corners[:, :, 2].mean(axis=1))


def test_the_slider_digs_the_pit_and_builds_the_dyke(visit, tmp_path):
    result = plain_result(block_case(name=lambda plain: HOSTILE if plain == "etf" else plain))
    locate(result, ("plant", "plant", -200, 400, 300), (HOSTILE, "dyke", 600, 700, 300))
    page = visit(result.save(tmp_path), webgl=True)
    pictures = set()
    for period in (0, 2, 4):
        slide(page, "Period", "period", period)
        assert dug_volume(page, 302.5) == approx(result.blocks.period.between(1, period).sum() * 50 * 50 * 15, abs=1)
        pictures.add(page.locator(".scene").screenshot())
    assert len(pictures) == 3
    assert page.locator(".scene .annotation-text").all_text_contents() == [
        "plant: 17.9 Mt in",
        f"{HOSTILE}: 100% built",
    ]

    slide(page, "Height stretch", "stretch", 1)
    scene = shown(page, "layout.scene")
    scales = [scene["aspectratio"][axis] / np.ptp(scene[f"{axis}axis"]["range"]) for axis in "xyz"]
    assert scales == approx([scales[0]] * 3)
    slide(page, "Height stretch", "stretch", 8)
    scene = shown(page, "layout.scene")
    assert scene["aspectratio"]["z"] / np.ptp(scene["zaxis"]["range"]) == approx(
        8 * scene["aspectratio"]["x"] / np.ptp(scene["xaxis"]["range"])
    )

    first_eye = shown(page, "layout.scene.camera.eye")
    box = page.locator(".scene").bounding_box()
    middle = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.move(*middle)
    page.locator(".scene .hovertext", has_text=re.compile(r"z: \d")).wait_for()
    page.mouse.down()
    page.mouse.move(middle[0] + 100, middle[1], steps=3)
    page.mouse.up()
    slide(page, "Period", "period", 3)
    assert shown(page, "layout.scene.camera.eye") != approx(first_eye, abs=0.05)
    page.get_by_role("button", name="Play").click()
    page.wait_for_selector('.scene[data-period="4"]')
    assert page.locator(".controls button").inner_text() == "Play"


def test_cuts_take_their_colours_as_they_are_dug(visit, tmp_path):
    result = plain_result(read_case(SMALL_CASE).message)
    page = visit(result.save(tmp_path), webgl=True)
    slide(page, "Period", "period", 2)
    period = result.cuts.cut.map(result.schedule.query("material == 'rock'").set_index("cut").period)
    assert shown(page, "data[0].marker.color") == period.where(period <= 2, 0).tolist()


def test_without_webgl_the_page_says_so(visit, saved):
    assert "needs WebGL" in visit(saved).inner_text("main")


def test_a_large_pit_is_sampled_and_still_covers_its_ground(monkeypatch, planned):
    monkeypatch.setattr("pitplan.report.scene.MOST_STACKS", 120)
    report = plan_report(planned)
    stacks = json.loads(re.search(r'class="scene"></div><script[^>]*>(.*?)</script>', report)[1])["stacks"]
    assert "stands for 2 x 2" in report
    assert (stacks["shape"], stacks["corner"], stacks["axes"][0]) == ([6, 10], [-100, -100, 257.5], [100, 0, 0])
    assert set(stacks["ground"]) == {300}
