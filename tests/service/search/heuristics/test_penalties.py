"""The rounded penalty, against its definition: the most that price x miss - (price - multiplier)^2 / 2k can be."""

import numpy as np
import pytest
from numba import njit

from pitplan_service.rules import build_problem
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.heuristics import penalties as steps
from tests.service.mines import random_mine


@njit
def penalty_and_price(penalties, row, activity):
    return steps.penalty_and_price(penalties, row, activity)


@njit
def try_adding(penalties, measure, amount, margin):
    steps.adapt_multipliers(penalties, 0.0)
    return steps.accept_trial(penalties, steps.add_to_trial(penalties, measure, amount, np.int64(0)), margin)


def plain(penalties, row, activity):
    lowest = -penalties.under[row] if np.isfinite(penalties.low[row]) else 0
    highest = penalties.over[row] if np.isfinite(penalties.high[row]) else 0
    price, stiffness, multiplier = 0.0, penalties.stiffness[row], penalties.multiplier[row]
    for width in (highest - lowest) * 100.0 ** -np.arange(5):  # ever finer grids around the best price
        prices = np.clip(price + np.linspace(-width, width, 401), lowest, highest)
        miss = activity - np.where(prices > 0, penalties.high[row], np.where(prices < 0, penalties.low[row], 0))
        values = prices * miss - (prices - multiplier) ** 2 / (2 * stiffness)
        price = prices[values.argmax()]
    return values.max() + multiplier**2 / (2 * stiffness), price


def drawn(seed):
    rng, problem = np.random.default_rng(seed), make_elastic(build_problem(random_mine(seed), for_search=True)).problem
    measured = rng.uniform(0, 300, problem.periods * problem.measure_count)
    penalties = steps.new_penalties(problem.rows, measured, rng.uniform(0, 0.1, len(problem.rows)))
    penalties.multiplier[np.isinf(penalties.high)] *= -1
    penalties.stiffness[:] = rng.uniform(10, 1000, len(problem.rows))
    return rng, problem, penalties


@pytest.mark.parametrize("seed", range(4))
def test_penalty_and_price(seed):
    rng, _, penalties = drawn(seed)
    for row, activity in enumerate(rng.normal(2, 3, len(penalties.low))):
        assert penalty_and_price(penalties, row, activity) == pytest.approx(plain(penalties, row, activity), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_trial_is_booked_only_within_its_margin(seed):
    _, problem, penalties = drawn(seed)
    link, before = problem.rows.link.toarray() / problem.rows.step[:, None], penalties.activity.copy()
    change, curvature = 400 * link[:, 1], 0.0
    for row in np.flatnonzero(change):
        (old, slope), (new, _) = plain(penalties, row, before[row]), plain(penalties, row, before[row] + change[row])
        curvature += new - old - slope * change[row]
    assert not try_adding(penalties, 1, 400.0, curvature - 0.1)
    assert penalties.activity.tolist() == before.tolist()
    assert try_adding(penalties, 1, 400.0, curvature + 0.1)
    assert penalties.activity == pytest.approx(before + change)
    assert penalties.prices == pytest.approx(penalties.row_price @ link, abs=1e-9)
