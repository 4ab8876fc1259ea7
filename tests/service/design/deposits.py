"""Small resource models, their cases, and plain oracles for the slope and for room to work."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy import ndimage

from pitplan.files import build_case
from pitplan_service import intake

SIZE = 10.0
TONNES = 100.0


def model(copper):
    """From a box of grades by (x, y, bench upwards). NaN is air. A block is worth 100 x copper - 100 dollars."""
    places = np.argwhere(~np.isnan(copper))
    x, y, z = (places.T + 0.5) * SIZE
    return pd.DataFrame({"x": x, "y": y, "z": z, "tonnes": TONNES, "cu": copper[tuple(places.T)]})


def patchy(seed, shape=(14, 13, 5)):
    """Patches of ore under uneven ground."""
    random = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(random.standard_normal(shape), 1.3)
    copper = (4 * field / field.std() - 1.5 + random.standard_normal(shape)).clip(0, 50).round(3)
    copper[..., -1][ndimage.gaussian_filter(random.standard_normal(shape[:2]), 2) > 0.05] = np.nan
    return model(copper)


def pipe(across=31, benches=10):
    """An upright pipe whose grade falls away from its axis."""
    x, y, _ = np.indices((across, across, benches)) - across // 2
    return model((12 * np.exp(-(x**2 + y**2) / 40)).round(3))


def loaded(blocks, design, deposit=None, **keys):
    return build_case(
        {
            "periods": 10,
            "discount_rate": 0.1,
            "deposit": {"blocks": blocks, "block_size": [SIZE] * 3, "units": {"cu": "%"}} | (deposit or {}),
            "design": design,
            "materials": {"ore": {"cu": {"min": 0}}},
            "mining": {"cost": 1},
            "products": {"cu": {"price": 100}},
            "destinations": {"plant": {"ore": {"recovery": {"cu": 1}}}},
        }
        | keys
    )


def designed(blocks, design, deposit=None, **keys):
    return intake.read_case(loaded(blocks, design, deposit, **keys).message)


def values(blocks, factor=1.0):
    return (factor * 100 * blocks.cu - 100).to_numpy()


def places(blocks):
    return (blocks[["x", "y", "z"]].to_numpy() // SIZE).astype(int)


def cone_arcs(blocks, degrees_at=lambda bearing: 45):
    """Every (block, one in the cone above it), by geometry alone."""
    at = places(blocks)
    dx, dy, dz = (at[None] - at[:, None]).transpose(2, 0, 1)
    tangent = np.tan(np.radians(degrees_at(np.degrees(np.arctan2(dx, dy)) % 360)))
    return np.argwhere((dz > 0) & (dz <= 8) & (np.hypot(dx, dy) * tangent <= dz + 1e-9))


def obeys(arcs, pushback):
    """No block waits for one in a later pushback, or outside the pit."""
    rank = np.where(pushback < 0, math.inf, pushback)
    return bool((rank[arcs[:, 1]] <= rank[arcs[:, 0]]).all())


def cramped(blocks, chosen, side):
    """Marks the chosen blocks that are in no square of chosen blocks and air."""
    at = [tuple(place) for place in places(blocks).tolist()]
    in_the_way = {place for place, is_chosen in zip(at, chosen, strict=True) if not is_chosen}
    square = list(itertools.product(range(side), repeat=2))

    def has_room(x, y, z):
        return any(in_the_way.isdisjoint((x - a + u, y - b + v, z) for u, v in square) for a, b in square)

    return np.array([bool(is_chosen) and not has_room(*place) for place, is_chosen in zip(at, chosen, strict=True)])
