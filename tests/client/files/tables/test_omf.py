import gzip
import random
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

from pitplan.files import CaseError, inspect_file, limits
from tests.client.files.mines import blocks_of, grade, read_blocks, refusal, size_of, warning
from tests.client.files.tables.omf_files import Omf2, omf_1, zipped

pytestmark = pytest.mark.filterwarnings("error")

SHAPE = (7, 5, 4)
WIDTHS = [[10] * 7, [20] * 5, [5] * 4]
AT_30_DEGREES = [[0.75**0.5, -0.5, 0], [0.5, 0.75**0.5, 0], [0, 0, 1]]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "model.omf").write_bytes(data)
        return tmp_path / "model.omf"

    return save


def smooth(order="C"):
    i, j, k = np.indices(SHAPE)
    return {"bitumen": (i + 0.7 * j + 1.3 * k).ravel(order), "fines": np.full(140, 20.0), "SG": np.full(140, 2.0)}


def plain(file, count=12, location="Primitives"):
    columns = {"bitumen": np.arange(count) / 2, "fines": [20] * count, "density": [2.0] * count}
    return [file.number(name, values, location) for name, values in columns.items()]


@pytest.mark.parametrize("order", ["C", "F"])
def test_version_1_is_read_in_the_order_that_its_values_show(order, saved):
    case = read_blocks(saved(omf_1({"Model": smooth(order)}, WIDTHS, origin=(1, 2, 3))))
    blocks = case.message.deposit.blocks
    i, j, k = (np.array(blocks.x) - 106) / 10, (np.array(blocks.y) - 212) / 20, (np.array(blocks.z) - 305.5) / 5
    assert grade(blocks, "bitumen") == pytest.approx(i + 0.7 * j + 1.3 * k)
    assert (sum(blocks.tonnes), case.warnings) == (280_000, [])


def test_an_order_that_the_values_do_not_show_is_asked_for(saved):
    path = saved(omf_1({"Model": smooth() | {"bitumen": np.random.default_rng(0).random(140)}}, WIDTHS))
    assert "deposit.format.fastest_axis" in str(warning(read_blocks(path), "assumed_order"))
    case = read_blocks(path, format={"fastest_axis": "x"})
    assert (case.message.deposit.blocks.x[:2], case.warnings) == ([105, 115], [])


def test_version_1_has_text_and_legends(saved):
    rocks = (np.array([0, 1, -1, 2] * 35), {"names": ["Sand", "Clay", "Air"], "density": [2.0, 3.0, 1.0]})
    attributes = {"bitumen": smooth()["bitumen"], "fines": smooth()["fines"], "Rock": rocks, "Phase": ["A", "B"] * 70}
    deposit = read_blocks(saved(omf_1({"Model": attributes}, WIDTHS))).message.deposit
    assert (deposit.blocks.tonnes[:4], deposit.pushbacks) == ([2000, 3000, 0, 0], ["A", "B"])


def test_rotation_and_feet_are_obeyed(saved):
    blocks = blocks_of(saved(omf_1({"Model": smooth()}, WIDTHS, axes=AT_30_DEGREES, units="feet")))
    assert (blocks.grid.azimuth, size_of(blocks), blocks.grid.metres_per_unit) == (30, [10, 20, 5], 0.3048)
    assert (blocks.x[0], blocks.y[0]) == pytest.approx((109.3301, 206.1603), abs=1e-4)


def test_a_grid_that_counts_downwards_is_level(saved):
    blocks = blocks_of(saved(omf_1({"Model": smooth()}, WIDTHS, axes=[[1, 0, 0], [0, 1, 0], [0, 0, -1]])))
    assert blocks.z[:2] == [297.5, 292.5]


def test_a_grid_that_dips_is_refused(saved):
    axes = [[1, 0, 0], [0, 0.75**0.5, -0.5], [0, 0.5, 0.75**0.5]]
    assert "dip of 30" in refusal(blocks_of, saved(omf_1({"Model": smooth()}, WIDTHS, axes=axes))).cause


def test_one_of_several_models_is_chosen_by_the_case(saved):
    path = saved(omf_1({"Old": smooth(), "New": smooth() | {"SG": np.full(140, 3.0)}}, WIDTHS))
    assert "deposit.format.part to one of: Old, New" in refusal(blocks_of, path).remedy
    assert set(blocks_of(path, format={"part": "new"}).tonnes) == {3000}
    assert "no block model" in refusal(blocks_of, saved(omf_1({}, WIDTHS))).cause


def test_version_2_runs_along_x_first_and_has_units_and_categories(saved):
    file = Omf2()
    densities = file.number("density", [2000.0, 3000.0], "Categories", units="kg/m3")
    rocks = file.category("Lithology", [0, 1, None] * 4, ["Sand", "Clay"], [densities])
    blocks = blocks_of(saved(file.saved([*plain(file)[:2], rocks])))
    assert (blocks.x[:4], blocks.y[2:4], blocks.z[5:7]) == ([5, 15, 25, 5], [5, 15], [2.5, 7.5])
    assert (blocks.tonnes[:3], list(grade(blocks, "bitumen")[:3])) == ([1000, 1500, 0], [0, 0.5, 1])


@pytest.mark.parametrize(
    ("kind", "steps"), [({"type": "Regular", "count": [4, 4, 4]}, 4), ({"type": "Freeform"}, 1.0)], ids=str
)
def test_a_sub_block_has_its_own_values_and_its_parents(kind, steps, saved):
    file, whole = Omf2(), np.full(3, steps)
    columns = {"parent_u": [0, 0, 1], "parent_v": [0, 0, 1], "parent_w": [0, 0, 1]}
    columns |= {"corner_min_u": 0 * whole, "corner_min_v": 0 * whole, "corner_min_w": whole * [0, 0.25, 0]}
    columns |= {"corner_max_u": whole, "corner_max_v": whole, "corner_max_w": whole * [0.25, 1, 1]}
    attributes = [plain(file)[0], *plain(file, 3, "Subblocks")[1:]]
    blocks = blocks_of(saved(file.saved(attributes, subblocks=kind | {"subblocks": file.array(**columns)})))
    assert (blocks.tonnes, blocks.z, size_of(blocks)) == ([250, 750, 1000], [0.625, 3.125, 7.5], [10, 10, 5])
    assert list(grade(blocks, "bitumen")) == [0, 0, 5]


def test_a_tensor_grid_of_even_widths_is_a_regular_one(saved):
    file = Omf2()
    grid = {"type": "Tensor", "u": file.array(scalar=[10.0] * 3), "v": file.array(scalar=[10.0] * 2)}
    tensor = blocks_of(saved(file.saved(plain(file), grid=grid | {"w": file.array(scalar=[5.0] * 2)})))
    assert tensor == blocks_of(saved(file.saved(plain(file))))


def test_too_few_values_are_refused(saved):
    file = Omf2()
    assert "11 values for 12 blocks" in refusal(blocks_of, saved(file.saved(plain(file, 11)))).cause


def test_a_legend_of_long_names_is_measured_before_it_is_spelt_out(saved):
    file = Omf2()
    data = file.saved([file.category("Rock", [0] * 10**5, ["a" * 10**5])], count=(100, 100, 10))
    assert "2,048 MiB once decompressed" in refusal(blocks_of, saved(data)).cause


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: omf_1({"Model": {}}, [[1] * 1000] * 3), "20,000,000 rows"),
        (lambda: omf_1({"Model": {str(at): [1.0] for at in range(40)}}, [[1] * 200] * 3), "250,000,000 cells"),
        (lambda: omf_1({"Model": {"cu": np.zeros(10**7)}}, WIDTHS), "too long"),
        (lambda: Omf2().saved([], count=(10**4, 10**4, 10**4)), "20,000,000 rows"),
        (lambda: Omf2().saved([], count=(10**9, 1, 1)), "20,000,000 rows"),
        (lambda: zipped({"index.json.gz": gzip.compress(b" " * 2**20) * 1000}), "for an OMF file's index"),
    ],
)
def test_a_model_past_a_limit_is_refused_before_it_is_held(data, words, saved, monkeypatch):
    monkeypatch.setattr(limits, "OMF_INDEX_BYTES", 2**20)
    path = saved(data())
    tracemalloc.start()
    try:
        assert words in refusal(blocks_of, path).cause
        assert tracemalloc.get_traced_memory()[1] < 30 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_file_is_read_or_refused(version, saved):
    file, rng = Omf2(), random.Random(version)
    whole = omf_1({"Model": smooth()}, WIDTHS) if version == 1 else file.saved(plain(file))
    assert refusal(inspect_file, saved(whole[:-30])).code == "damaged_file"
    for _ in range(150):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.choice(b'0-9e"[,\xff\0')
        with suppress(CaseError):
            inspect_file(saved(data))
