"""On tiny cases with a pile, every schedule on a grid is valued under true mixing, by a loop of its own."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pitplan_service.mixing.relaxed_bound import RelaxedBound
from pitplan_service.model.case import Investment
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Silent
from pitplan_service.solvers.highs import Highs
from tests.service.mines import ORE, ROCK, cuts, each, mine, solved
from tests.service.rules.test_costs import limit, pile, plant
from tests.service.search.bound.test_level_bounds import ranked_mine

PERIODS, FLEET = 3, 200


def brute_force(grades, feed, rehandle, loss, least):
    """Each cut is 100 t, under the one before. It is dug whole, and sent to the plant, the pile or nowhere."""
    best = 0.0
    for periods in product(range(PERIODS + 1), repeat=len(grades)):
        if sorted(periods) != list(periods) or any(100 * periods.count(t) > FLEET for t in range(PERIODS)):
            continue
        for routes, taken in product(
            product("pso", repeat=len(grades)), product((0, 0.25, 0.5, 1), repeat=PERIODS - 1)
        ):
            cash = held = bitumen = recoverable = 0.0
            for t, share in enumerate((0, *taken)):
                dug = [(grade, route) for grade, route, own in zip(grades, routes, periods, strict=True) if own == t]
                direct, piled = ([grade for grade, route in dug if route == to] for to in "ps")
                recoverable *= 1 - loss
                fed, fed_bitumen = 100 * len(direct) + share * held, 100 * sum(direct) + share * bitumen
                if fed > feed[t] or fed_bitumen < least * fed:
                    break
                cash += (100 * sum(direct) + share * (recoverable - rehandle * held) - 100 * len(dug)) / 2**t
                held = held * (1 - share) + 100 * len(piled)
                bitumen, recoverable = (each * (1 - share) + 100 * sum(piled) for each in (bitumen, recoverable))
            else:
                best = max(best, cash)
    return best


@pytest.mark.parametrize("seed", range(10))
def test_no_true_schedule_is_above_the_bound_and_options_never_lower_it(seed):
    rng = np.random.default_rng(seed)
    grades, feed = np.sort(rng.uniform(2, 20, 3)).tolist(), rng.choice([50, 100, 100], PERIODS)
    rehandle, loss, least = rng.uniform(0, 1), rng.choice([0, 0.1]), rng.choice([0, 7])
    limits = limit("mine", ROCK, PERIODS, FLEET), limit("plant", ORE, PERIODS, feed)
    deposit, mill = cuts(ore=[100] * 3, bitumen=grades, arcs=[(1, 0), (2, 1)]), plant(PERIODS, bitumen=(least, 100))
    bare = mine(deposit, PERIODS, [], [mill], limits=limits)
    piled = replace(bare, destinations=(mill, pile(ORE, PERIODS, rehandle, loss={"bitumen": loss})))
    invested = replace(piled, investments=(Investment("train", each(rng.uniform(50, 500), PERIODS), 0, {"plant": 50}),))
    without, with_pile, with_both = (solved(case, "cplex" if seed % 2 else "highs") for case in (bare, piled, invested))
    found = brute_force(grades, feed, rehandle, loss, least)
    assert found <= with_pile.bound + 1e-6
    assert with_pile.figures.objective >= 0.99 * max(found, without.figures.objective)
    assert without.bound <= with_pile.bound + 1e-6 <= with_both.bound + 2e-6


def test_a_case_with_a_pile_bounds_every_level_before_it_has_nothing_left_to_do():
    case = ranked_mine(3)
    case = replace(case, destinations=(*case.destinations, pile(ORE, case.periods, 0.1)))
    ranked, best = Progress(case, Options(gap=0), Silent()), solved(case)
    bound = RelaxedBound(case, Options(gap=0), Highs(), lambda _: None, lambda: False, ranked)
    bound.find_prices(lambda: False)
    for _ in range(60):
        bound.advance(np.inf)
    assert not bound.exhausted  # the levels await a schedule
    ranked.offer(best.schedule)
    for _ in range(60):
        bound.advance(best.figures.objective)
    assert all(0 < level.least <= level.deviation for level in ranked.levels())
