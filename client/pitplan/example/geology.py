"""A synthetic oil sands deposit: flat-lying ore under a cover of varying depth, with lenses of interburden."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitplan.example.fields import Field, smooth_field

BLOCK = (50.0, 50.0, 15.0)
TOP = 325.0  # elevation of the first bench's centres
RESOURCE_BENCHES = 7
ORE_BENCHES = 1.61  # on average over a resource model, which puts about the paper's ore in the pit
DENSITY = 2.11
CUTOFF = 7.0  # percent bitumen
MOST_FINES_IN_OI = 50.0
# The proportions of the paper's Tables 1 and 3.
MINED_SHARE = 61_490 / 64_000  # of the box around the pit
ORE_SHARE = 0.574  # of the rock
WASTE_SHARE = 0.181  # of what is not ore
MEAN_BITUMEN = 11.6
MEAN_ORE_FINES = 8.9


def block_model(shape: tuple[int, int, int], pushbacks: int, seed: int) -> pd.DataFrame:
    """`shape` is blocks east, blocks south and benches. Pushback 1 is the northernmost."""
    random = np.random.default_rng(seed)
    east, south, bench = np.indices(shape)
    plan = (shape[0], shape[1], 1)

    floor = np.where(bench == shape[2] - 1, smooth_field(random, plan, (9, 9, 1)), -np.inf)
    mined = ~_highest(floor, 1 - MINED_SHARE)
    cover = 0.4 * smooth_field(random, plan, (10, 14, 1))
    lenses = 2.5 * (smooth_field(random, shape, (4, 8, 0.5)) - 1.2).clip(min=0)  # channels, long north to south
    sand = (np.minimum(bench, 0.6 * shape[2]) - cover - lenses)[mined]
    richness = smooth_field(random, shape, (6, 10, 0.8))[mined] + 0.3 * random.standard_normal(len(sand))
    clay = smooth_field(random, shape, (5, 5, 0.7))[mined] + 0.3 * random.standard_normal(len(sand))

    is_ore = _highest(sand, ORE_SHARE)
    bitumen, fines = np.empty(len(sand)), np.empty(len(sand))
    bitumen[is_ore], fines[is_ore] = _ore_grades(richness[is_ore], clay[is_ore])
    bitumen[~is_ore], fines[~is_ore] = _lean_grades(sand[~is_ore] - sand[is_ore].min(), clay[~is_ore])
    return pd.DataFrame(
        {
            "x": (east[mined] + 0.5) * BLOCK[0],
            "y": (shape[1] - south[mined] - 0.5) * BLOCK[1],
            "z": TOP - bench[mined] * BLOCK[2],
            "pushback": _pushback_numbers(shape, pushbacks)[mined],
            "tonnes": DENSITY * np.prod(BLOCK),
            "bitumen": bitumen.round(2),
            "fines": fines.round(1),
        }
    )


def resource_model(shape: tuple[int, int], seed: int) -> pd.DataFrame:
    """A river channel of ore that thins out on all sides, with no pit. `shape` is blocks east and blocks south."""
    random = np.random.default_rng(seed)
    box, plan = (*shape, RESOURCE_BENCHES), (*shape, 1)
    east, south, bench = np.indices(box)
    across, along = (np.linspace(-1, 1, blocks) for blocks in shape)
    meander = 0.12 * np.sin(4 * along + random.uniform(0, 2 * np.pi))
    off_centre = (np.abs(across[:, None] - meander) ** 3 + np.abs(along) ** 6)[..., None] ** (1 / 3)
    # By rank, so that every seed has about the same pit.
    centrality = _ranks(0.06 * smooth_field(random, plan, (6, 6, 1)) - off_centre)
    thickness = np.interp(centrality, [0.41, 0.585, 1.0], [0.0, 2.9, 3.7])  # in benches
    floor, surface = (smooth_field(random, plan, reach) for reach in ((14, 14, 1), (12, 16, 1)))
    floor = 5.6 + 0.3 * (floor - np.average(floor, weights=thickness)) - 0.35 * (3.7 - thickness)
    surface = 0.5 + 0.3 * (surface - np.average(surface, weights=thickness))

    depth = bench + 0.5
    is_rock = depth > surface
    lenses = 2.5 * (smooth_field(random, box, (4, 8, 0.5)) - 1.4).clip(min=0)
    sand = (np.minimum(depth - (floor - thickness), floor - depth).clip(max=0.5) - lenses)[is_rock]
    richness = smooth_field(random, box, (6, 10, 0.8))[is_rock] + 0.3 * random.standard_normal(len(sand))
    clay = smooth_field(random, box, (5, 5, 0.7))[is_rock] + 0.3 * random.standard_normal(len(sand))
    is_ore = _highest(sand, ORE_BENCHES * shape[0] * shape[1] / len(sand))
    bitumen, fines = np.empty(len(sand)), np.empty(len(sand))
    bitumen[is_ore], fines[is_ore] = _ore_grades(richness[is_ore], clay[is_ore])
    bitumen[~is_ore], fines[~is_ore] = _lean_grades(sand[~is_ore] - sand[is_ore].min(), clay[~is_ore])
    return pd.DataFrame(
        {
            "x": (east[is_rock] + 0.5) * BLOCK[0],
            "y": (shape[1] - south[is_rock] - 0.5) * BLOCK[1],
            "z": TOP + (1 - bench[is_rock]) * BLOCK[2],
            "tonnes": DENSITY * np.prod(BLOCK),
            "bitumen": bitumen.round(2),
            "fines": fines.round(1),
        }
    )


def _ranks(values: Field) -> Field:
    """From 0 for the lowest to 1."""
    return np.asarray(values.argsort(axis=None).argsort().reshape(values.shape) / values.size)


def _pushback_numbers(shape: tuple[int, int, int], pushbacks: int) -> NDArray[np.int64]:
    """Even strips on the middle bench. Each wall stands a block further north on every bench down, as 1:5 needs."""
    _, south, bench = np.indices(shape)
    on_middle_bench = (south + bench - shape[2] // 2).clip(0, shape[1] - 1)
    return np.asarray(on_middle_bench * pushbacks // shape[1] + 1)


def _ore_grades(richness: Field, clay: Field) -> tuple[Field, Field]:
    """Rich sand is clean: fines fall as bitumen rises."""
    bitumen = (MEAN_BITUMEN + 1.9 * (richness - richness.mean())).clip(CUTOFF, 17.0)
    fines = np.exp(0.3 * clay - 0.45 * richness)
    return bitumen, (fines * MEAN_ORE_FINES / fines.mean()).clip(max=60.0)


def _lean_grades(below_ore: Field, clay: Field) -> tuple[Field, Field]:
    """Bitumen fades away from the ore. The most clayey rock is too fine for a dyke."""
    bitumen = (CUTOFF - 0.1) * np.exp(2.5 * below_ore)
    fines = MOST_FINES_IN_OI * np.exp(0.7 * (clay - np.quantile(clay, 1 - WASTE_SHARE)))
    return bitumen, fines.clip(max=90.0)


def _highest(values: Field, share: float) -> NDArray[np.bool_]:
    return np.asarray(values > np.quantile(values, 1 - share, method="lower"))
