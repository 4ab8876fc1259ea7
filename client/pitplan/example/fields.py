"""Random fields, from which the synthetic deposits get their shapes and grades."""

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.float64]


def smooth_field(random: np.random.Generator, shape: tuple[int, int, int], reach: tuple[float, float, float]) -> Field:
    """White noise smoothed over `reach` blocks along each axis, scaled to mean 0 and variance 1."""
    # Without padding, opposite edges would match.
    padded = [size + int(3 * blocks) for size, blocks in zip(shape, reach, strict=True)]
    frequencies = np.meshgrid(*(np.fft.fftfreq(size) for size in padded), indexing="ij", sparse=True)
    damping = np.exp(-2 * np.pi**2 * sum((wave * blocks) ** 2 for wave, blocks in zip(frequencies, reach, strict=True)))
    smooth = np.fft.ifftn(np.fft.fftn(random.standard_normal(padded)) * damping).real
    smooth = smooth[: shape[0], : shape[1], : shape[2]]
    return np.asarray((smooth - smooth.mean()) / smooth.std())
