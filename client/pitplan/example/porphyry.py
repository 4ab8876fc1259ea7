"""A synthetic porphyry: a steep pipe of copper and gold in a hillside, under weak, leached rock."""

import numpy as np
import pandas as pd

from pitplan.example.fields import smooth_field

EXTENT = (1600.0, 1600.0, 540.0)  # metres
DENSITIES = {"oxide": 2.3, "fresh": 2.7}


def block_model(block: float, seed: int) -> pd.DataFrame:
    """`block` is the metres across a block; its height is three quarters of that. A seed is one deposit."""
    random = np.random.default_rng(seed)
    size = np.array([block, block, 0.75 * block])
    x, y, z = np.meshgrid(
        *(np.arange(side / 2, end, side) for side, end in zip(size, EXTENT, strict=True)), sparse=True
    )

    def field(reach: tuple[float, float, float], height: np.ndarray | float) -> np.ndarray:
        """Drawn on a 10 m grid whatever the blocks. `reach` is in steps of that."""
        values = smooth_field(random, (160, 160, 54), reach)
        return np.asarray(values[(x // 10).astype(int), (y // 10).astype(int), np.floor_divide(height, 10).astype(int)])

    surface = 485 + 0.04 * (x - 800) + 10 * field((18, 18, 1), 0.0)
    depth = surface - z
    is_oxide = depth < 40 + 10 * field((10, 10, 1), 0.0)
    # The pipe plunges to the east, and is longer from north to south.
    radius = np.hypot((x - 720 - 0.3 * (480 - z)) / 175, (y - 800) / 250)
    halo = np.exp(-((radius + 0.12 * field((7, 7, 10), z)) ** 2)) * np.interp(z, [0, 330, 480], [0.6, 1.0, 0.8])
    variation = 0.35 * field((3, 3, 4), z) + 0.15 * random.standard_normal(depth.shape)
    copper = (0.02 + 0.95 * halo) * np.exp(variation) * np.where(is_oxide, 0.15, 1.0)
    gold = (0.01 + 0.5 * halo**2) * np.exp(0.6 * variation + 0.35 * field((4, 4, 5), z))

    columns = {
        "x": x,
        "y": y,
        "z": z,
        "rock_type": np.where(is_oxide, "oxide", "fresh"),
        "density": np.where(is_oxide, DENSITIES["oxide"], DENSITIES["fresh"]),
        "cu": copper.round(3),
        "au": gold.round(3),
    }
    return pd.DataFrame({name: np.broadcast_to(values, depth.shape)[depth > 0] for name, values in columns.items()})
