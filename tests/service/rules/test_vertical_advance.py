"""The rule and its verifier, each against every path of a random graph."""

import numpy as np
import pytest

from pitplan_service.model.schedule import Schedule
from pitplan_service.rules import build_problem
from pitplan_service.verify import violations
from tests.service.mines import ROCK, cuts, mine


@pytest.mark.parametrize("seed", range(40))
def test_lagged_arcs_and_the_verifier_see_every_path(seed):
    rng, count, periods = np.random.default_rng(seed), 14, 6
    bench = np.sort(np.r_[np.arange(5), rng.integers(5, size=count - 5)])
    if seed % 4 == 0:
        bench[[6, 9]] = bench[[9, 6]]  # so that some cuts wait for lower ones
    waits = np.tril(rng.random((count, count)) < 0.25, -1)
    reaches, limit = np.linalg.matrix_power(waits + np.eye(count), count) > 0, int(rng.integers(1, 4))
    later, earlier = np.nonzero(reaches & (bench[:, None] - bench >= limit))
    case = mine(
        cuts(waste=np.ones(count), arcs=np.argwhere(waits), z=-15.0 * bench), periods, max_vertical_advance=limit
    )
    arcs = build_problem(case).arcs
    for _ in range(30):
        period = rng.integers(2, size=count) * rng.integers(2, size=count)
        for cut in range(count):
            period[cut] = min(period[cut] + period[waits[cut]].max(initial=0), periods - 1)
        is_allowed = (period[later] > period[earlier]).all()
        assert (period[arcs.later] >= period[arcs.earlier] + arcs.lag).all() == is_allowed
        schedule = Schedule(period, np.arange(count), np.full(count, ROCK), np.full(count, -1), np.ones(count))
        assert (not violations(case, schedule)) == is_allowed
