import numpy as np
import pytest

from pitplan_service.search.payoff import Payoffs


def test_a_way_that_has_stopped_paying_falls_behind_one_that_still_does():
    payoffs = Payoffs()
    payoffs.record("early", 1000.0, seconds=2.0)
    assert payoffs.dollars_a_second("early") == 500
    for _ in range(50):
        payoffs.record("early", 0.0, seconds=2.0)
        payoffs.record("steady", 1.0, seconds=1.0)
    assert payoffs.dollars_a_second("early") < payoffs.dollars_a_second("steady") == pytest.approx(1)
    assert payoffs.seconds_a_call("early") == pytest.approx(2)
    assert payoffs.dollars_a_second("untried") == payoffs.seconds_a_call("untried") == 0


def test_odds_are_shares_of_the_time_so_a_quick_way_is_drawn_more_often():
    payoffs, rng = Payoffs(), np.random.default_rng(0)
    for _ in range(20):
        payoffs.record("quick", 0.0, seconds=0.1)
        payoffs.record("slow", 0.0, seconds=0.9)
    drawn = [payoffs.draw({"quick": 0.5, "slow": 0.5}, 0.25, rng) for _ in range(1000)]
    assert drawn.count("quick") == pytest.approx(900, abs=30)
