"""Block models for tests."""

import numpy as np
from scipy import ndimage

from pitplan_service.deposit.blocks import Blocks, Grid

SIZE = (50.0, 50.0, 15.0)
TONNES = 1000.0


def blocks_at(places, size=SIZE, **fields):
    """Blocks at rows of (east, north, up) steps: all ore, unless told otherwise."""
    rows = len(places)
    defaults = {
        "grid": Grid(size),
        "pushback": np.zeros(rows, np.int64),
        "ore": np.full(rows, TONNES),
        "oi": np.zeros(rows),
        "waste": np.zeros(rows),
        "tcs": np.zeros(rows),
    }
    return Blocks(centres=(np.asarray(places) + 0.5) * size, **defaults | fields)


def box(east, north, benches):
    return np.argwhere(np.ones((east, north, benches)))


def ragged_pit(seed, shape=(36, 44, 4)):
    """A pit with a wandering outline on every bench, holes, two pushbacks and mixed rock. Returns its places too."""
    random = np.random.default_rng(seed)
    outline = ndimage.gaussian_filter(random.standard_normal(shape), (4, 4, 1))
    places = np.argwhere(outline > np.quantile(outline, 0.2))
    ore_share, oi_share = random.dirichlet((1, 1, 1), len(places)).T[:2] * (
        places[:, 2] < shape[2] - 1,
        [1] * len(places),
    )
    return places, blocks_at(
        places,
        pushback=(places[:, 1] < shape[1] // 2).astype(np.int64),
        pushback_names=("north", "south"),
        ore=TONNES * ore_share,
        oi=TONNES * oi_share,
        waste=TONNES * (1 - ore_share - oi_share),
        tcs=0.7 * TONNES * ore_share,
        grades={"bitumen": random.uniform(5, 15, len(places)), "oi_fines": random.uniform(0, 50, len(places))},
        quantities={"hours": random.uniform(1, 2, len(places))},
    )


def plans(places, block_cut):
    """Each cut as a picture of the rectangle around it."""
    for cut in range(block_cut.max() + 1):
        own = places[block_cut == cut, :2]
        plan = np.zeros(np.ptp(own, axis=0) + 1, bool)
        plan[tuple((own - own.min(axis=0)).T)] = True
        yield plan
