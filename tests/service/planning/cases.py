"""Small designed cases, as files that the independent checker can read too."""

import tomllib

import numpy as np
import pandas as pd
from scipy import ndimage

from pitplan.files import build_case
from pitplan_service import intake
from pitplan_service.search.run import Silent

STEEP = """
periods = 7
discount_rate = 0.15
[deposit]
blocks = "blocks.csv"
block_size = [10, 10, 10]
slope = 45
{deposit}
[design]
pit_limit = "economic"
min_width = 30
max_areas = 2
{design}
[materials]
ore = {{ cu = {{ min = 0.05 }} }}
[mining]
cost = 1.0
[products.cu]
price = 1000.0
[destinations.plant.ore]
cost = 3.0
recovery = {{ cu = 0.9 }}
[limits.mine]
material = "rock"
max = 900e3
[limits.plant]
material = "ore"
max = 300e3
"""

FLAT = """
periods = 6
discount_rate = 0.1
[deposit]
blocks = "blocks.csv"
block_size = [50, 50, 15]
slope = "1:5"
direction = "NS"
max_lead = 150
pushback_order = [1, 2]
mine_everything = true
[design]
pit_limit = { tv_bip = 12 }
pushbacks = 2
min_width = 150
max_areas = 2
[materials]
ore = { bitumen = { min = 7 } }
oi = { fines = { max = 40 } }
tcs = { water = 5 }
[mining]
cost = 4.0
[products.bitumen]
price = 250.0
[destinations.plant]
ore = { cost = 5.0, recovery = { bitumen = 0.9 }, grades = { bitumen = { min = 9 } } }
[destinations.etf]
oi = { cost = 1.5 }
tcs = { cost = 1.0 }
dyke.stages = [{ name = "starter", material = "oi", volume = 1e6 }, { name = "main", material = "tcs", volume = 8e6 }]
[destinations.dump]
waste = { cost = 0.3 }
[tailings]
volume_per_tonne = 0.8
cells.etf = { dyke = "etf", capacity = 80e6, external = true }
[limits.mine]
material = "rock"
max = 28e6
[limits.plant]
material = "ore"
max = 14e6
"""


def write_steep(folder, deposit="", design="", more=""):
    """A leaning pipe of copper, whose grades are noisy enough for a cut-off to pay."""
    x, y, z = np.indices((27, 25, 8))
    noise = np.random.default_rng(1).lognormal(0, 0.4, x.shape)
    copper = 1.6 * np.exp(-((x - 11 - z / 2) ** 2 + (y - 12) ** 2) / 45) * noise
    return _write(folder, STEEP.format(deposit=deposit, design=design) + more, (10, 10, 10), 2500, cu=copper)


def write_flat(folder):
    random, shape = np.random.default_rng(2), (18, 26, 3)
    field = ndimage.gaussian_filter(random.standard_normal(shape), (2, 2, 0))
    bitumen = 11 + 1.5 * field / field.std()
    bitumen[..., -1] = 1
    return _write(folder, FLAT, (50, 50, 15), 80_000, bitumen=bitumen, fines=random.uniform(10, 50, shape))


def read(path, **changes):
    """As the server has it. A change of None takes a table out."""
    keys = {name: table for name, table in (tomllib.loads(path.read_text()) | changes).items() if table is not None}
    return intake.read_case(build_case(keys, path.parent).message)


class Recorder(Silent):
    """Keeps what planning tells."""

    def __init__(self, case):
        self.case, self.objectives, self.block_bounds = case, [], []

    def cuts_drawn(self, case, found):
        self.case = case
        if found:
            self.incumbent(*found)

    def incumbent(self, schedule, figures):
        self.objectives.append(figures.objective)

    def block_bound(self, value):
        self.block_bounds.append(value)

    def fault(self, kind, detail):
        raise AssertionError(detail)


def _write(folder, case, size, tonnes, **grades):
    places = np.argwhere(np.ones(next(iter(grades.values())).shape))
    table = pd.DataFrame((places + 0.5) * size, columns=["x", "y", "z"]).assign(tonnes=tonnes)
    folder.mkdir(parents=True, exist_ok=True)
    table.assign(**{name: grade.ravel().round(3) for name, grade in grades.items()}).to_csv(
        folder / "blocks.csv", index=False
    )
    (folder / "case.toml").write_text(case)
    return folder / "case.toml"
