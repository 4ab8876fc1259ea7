"""Which bench each cut is on, when all that is known is the elevation of its centre."""

import numpy as np

from pitplan_service.arrays import Floats, Ints

LOWEST_BENCH, HIGHEST_BENCH = 3.0, 30.0  # metres: the range of a guessed height
_SAME_BENCH = 0.2  # of a bench's height: the spread over which elevations are smoothed
_SAMPLES_PER_BENCH = 50
_SCATTERED = 0.02  # with more of the arcs than this pointing downwards, their smallest drops are scatter too


def number_benches(elevation: Floats, arcs: Ints, height: float = 0.0) -> Ints:
    """Counted down from 0 at the top. `arcs` are rows of (cut, predecessor); with no `height` they suggest one.

    The centroids of real cuts scatter by metres about their bench's middle, so a bench is a cluster of elevations.
    """
    elevation = elevation.round(2)
    depths, depth_of_cut = np.unique(-elevation, return_inverse=True)
    drops = (elevation[arcs[:, 1]] - elevation[arcs[:, 0]]).round(2)
    if len(depths) < 2 or (not height and _are_exact(depths, drops)):
        return depth_of_cut.astype(np.int64)
    return _cluster(depths, height or _likely_height(arcs[:, 0], drops))[depth_of_cut]


def _are_exact(depths: Floats, drops: Floats) -> bool:
    """Whether each elevation is a bench: none are close together, or the closest are as far apart as most arcs."""
    closest = np.diff(depths).min().round(2)
    if not (drops > 0).any() or (drops < 0).mean() > _SCATTERED:
        return bool(closest >= LOWEST_BENCH)
    sizes, counts = np.unique(drops[drops > 0], return_counts=True)
    commonest = sizes[counts == counts.max()].max()
    return bool(closest >= min(commonest, max(commonest / 3, LOWEST_BENCH)))


def _likely_height(cut: Ints, drops: Floats) -> float:
    """The median of how far each cut lies below its highest predecessor. Weighting by size discounts mere scatter."""
    largest = np.zeros(cut.max(initial=0) + 1)
    np.maximum.at(largest, cut, drops)
    if not largest.any():
        return HIGHEST_BENCH / 2
    median = np.quantile(largest, 0.5, weights=largest, method="inverted_cdf")
    return float(np.clip(median, LOWEST_BENCH, HIGHEST_BENCH))


def _cluster(depths: Floats, height: float) -> Ints:
    """Benches part where the smoothed density of the sorted depths has a valley."""
    # Closing the gaps of more than two benches changes no valley, and bounds the work.
    places = np.append(0, np.minimum(np.diff(depths) / height, 2).cumsum())
    sample = (places * _SAMPLES_PER_BENCH).round().astype(np.int64)
    offsets = np.arange(-_SAMPLES_PER_BENCH, _SAMPLES_PER_BENCH + 1) / _SAMPLES_PER_BENCH
    bell = np.exp(-0.5 * (offsets / _SAME_BENCH) ** 2)
    density = np.convolve(np.bincount(sample), bell)[_SAMPLES_PER_BENCH:-_SAMPLES_PER_BENCH]
    slope = np.diff(density)
    valleys = np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0)) + 1
    return np.unique(np.searchsorted(valleys, sample), return_inverse=True)[1].astype(np.int64)
