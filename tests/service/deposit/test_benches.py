import numpy as np
import pytest

from pitplan_service.deposit.benches import number_benches


def column_of(elevations):
    arcs = np.array([(cut + 1, cut) for cut in range(len(elevations) - 1)], int).reshape(-1, 2)
    return number_benches(np.array(elevations, float), arcs).tolist()


@pytest.mark.parametrize("elevations", [[310, 295, 280], [3, 2, 1], [310, 295, 280, 275], [310, 295, 100], [5]])
def test_exact_elevations_are_a_bench_each(elevations):
    assert column_of(elevations) == list(range(len(elevations)))


@pytest.mark.parametrize("seed", range(30))
def test_centroids_that_scatter_by_metres_keep_their_bench(seed):
    rng = np.random.default_rng(seed)
    columns, benches, height = rng.choice([3, 30, 300]), rng.integers(2, 12), rng.choice([5, 10, 15, 30])
    bench, column = np.divmod(np.arange(columns * benches), columns)
    scatter = rng.choice([0.01, 0.1, 0.2]) * height
    elevation = (400 - height * bench + rng.uniform(-scatter, scatter, len(bench))).round(
        rng.choice([0, 1, 3]) + (height < 10)
    )
    above, behind = np.flatnonzero(bench > 0), np.flatnonzero(column > 0)
    arcs = np.column_stack([np.r_[above, behind], np.r_[above - columns, behind - 1]])
    assert number_benches(elevation, arcs).tolist() == bench.tolist()


def test_a_stated_height_settles_what_the_arcs_cannot():
    elevations, no_arcs = np.array([310.0, 306, 295, 291]), np.empty((0, 2), int)
    assert number_benches(elevations, no_arcs).tolist() == [0, 1, 2, 3]
    assert number_benches(elevations, no_arcs, 15).tolist() == [0, 0, 1, 1]
