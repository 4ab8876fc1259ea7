"""When a second plan is grown, and how that ends."""

from dataclasses import replace

import numpy as np

from pitplan_service.search.heuristics.challenges import Challenges
from pitplan_service.search.heuristics.incumbent import Incumbent
from pitplan_service.search.parameters import ChallengeParameters
from tests.service.mines import cuts, mine
from tests.service.search.heuristics.test_incumbent import planner

RNG = np.random.default_rng(0)
QUICK = ChallengeParameters(stalled_tries=3, challenger_tries=2, first_odds=1.0)
BOUND = 2000.0


def contest(publish=lambda parts: True):
    """A plan is the better the earlier it digs."""
    plan = planner(replace(mine(cuts(ore=[100, 100]), periods=4), discount_rate=0.1))
    best = Incumbent(plan(1, 2), publish, 1e-4)
    return plan, best, Challenges(best, QUICK)


def test_a_challenge_waits_until_the_best_plan_stands_still():
    plan, best, challenges = contest()
    assert not any(challenges.takes_turn(BOUND, RNG) for _ in range(3))
    best.offer(plan(1, 1))
    assert [challenges.takes_turn(BOUND, RNG) for _ in range(4)] == [False, False, False, True]


def test_a_challenger_that_overtakes_is_verified_and_takes_over():
    published = []
    plan, best, challenges = contest(lambda parts: published.append(parts.period.tolist()) or True)
    former = best.plan
    challenges.enter(plan(3, 3))
    assert challenges.judge() == (0.0, None)
    challenges.challenger.offer(plan(0, 1))
    gain, loser = challenges.judge()
    assert (gain, loser) == (plan(0, 1).score - former.score, former)
    assert published == [[1, 2], [0, 1]]
    assert challenges.challenger is None


def test_a_challenger_that_the_verifier_refuses_changes_nothing():
    plan, best, challenges = contest(lambda parts: parts.period.tolist() == [1, 2])
    challenges.enter(plan(0, 0))
    assert challenges.judge()[0] == 0
    assert best.plan.parts.period.tolist() == [1, 2]


def test_a_challenger_that_is_not_catching_up_is_given_up():
    plan, _, challenges = contest()
    challenges.enter(poor := plan(3, 3))
    assert [challenges.judge() for _ in range(2)] == [(0.0, None), (0.0, poor)]
    assert challenges.challenger is None
