from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.model.case import Cell, GradeLimit, Limit, LimitTerm, Measure, Stage, Tailings
from pitplan_service.verify import violations
from tests.service.schedules import (
    DYKE,
    OI,
    ORE,
    ROCK,
    TCS,
    WASTE,
    cuts,
    dig,
    dump,
    dyke,
    each,
    goal,
    mine,
    plan,
    plant,
    use,
)

INF = np.inf
HOURS = cuts(hours=[10, 20, -30])


def limited(low, high, period=None, total=False):
    bounds = (np.array([low], float), np.array([high], float)) if total else (each(low), each(high))
    return mine(cuts=HOURS, limits=(Limit("fleet", (LimitTerm(Measure(ROCK, (), "hours"), period),), *bounds, total),))


def blended(low, high):
    limit = GradeLimit("bitumen", each(low), each(high))
    return mine(cuts=cuts(bitumen=[8, 12, 10]), destinations=(plant(grades=(limit,)), dyke()))


# For each rule: a case, a schedule that just keeps the rule, one that breaks it, and what is then said.
RULES = {
    "dug once": (mine(), [dig(1, "a", 0.5), dig(2, "a", 0.5)], [dig(1, "a"), dig(2, "a", 1e-5)], "times over"),
    "ore within rock": (
        mine(),
        [dig(1, "a", 0.5), (1, "a", ORE, 30)],
        [dig(1, "a", 0.5), (1, "a", ORE, 30.001)],
        "share of its ore",
    ),
    "OI within rock": (mine(), [dig(1, "a"), (1, "a", OI, 30)], [dig(1, "a"), (2, "a", OI, 30)], "share of its oi"),
    "TCS within ore": (mine(), use(1, "a"), [dig(1, "a"), (1, "a", ORE, 30), (1, "a", TCS, 21)], "share of its tcs"),
    "only what it holds": (mine(cuts=cuts(oi=0, waste=40)), [dig(1, "a")], use(1, "a"), "holds no oi"),
    "route all ore": (mine(route_all_ore=True), use(1, "a"), [dig(1, "a"), (1, "a", ORE, 59)], "not sent"),
    "waste adds up": (
        mine(destinations=(plant(), dyke(), dump())),
        [dig(1, "a"), (1, "a", ORE, 50), (1, "a", WASTE, 50)],
        [dig(1, "a"), (1, "a", ORE, 50), (1, "a", WASTE, 10)],
        "left to dump",
    ),
    "from pushbacks": (
        mine(cuts=cuts(pushback=[0, 1, 1]), destinations=(plant(from_pushbacks=(1,)), dyke())),
        use(1, "b"),
        use(1, "a"),
        "takes nothing from",
    ),
    "barred": (
        mine(cuts=cuts(worth=[-5e19, -5e17, 1]), destinations=(plant(value_column="worth"), dyke())),
        use(1, "b"),
        use(1, "a"),
        "barred",
    ),
    "mine everything": (
        mine(cuts=cuts(1), mine_everything=True),
        [dig(3, "a")],
        [dig(3, "a", 0.99999)],
        "not finished",
    ),
    "whole cuts": (mine(whole_cuts=True), [dig(2, "a")], [dig(1, "a", 0.5), dig(2, "a", 0.5)], "dug whole"),
    "precedence": (
        mine(cuts=cuts(arcs=[(1, 0)])),
        [dig(1, "a", 0.5), dig(2, "a", 0.5), dig(2, "b")],
        [dig(1, "a", 0.5), dig(2, "a", 0.5), dig(1, "b", 1e-5)],
        "cut b starts before cut a",
    ),
    "precedence through empty cuts": (
        mine(cuts=cuts(4, ore=0, oi=0, waste=[100, 0, 0, 100], arcs=[(3, 2), (2, 1), (1, 0)]), mine_everything=True),
        [dig(2, "a"), dig(2, "d")],
        [dig(2, "a"), dig(1, "d")],
        "cut d starts before",
    ),
    "pushback order through an empty one": (
        mine(cuts=cuts(pushback=[0, 0, 2]), pushback_order=(0, 1, 2)),
        [dig(1, "a"), dig(2, "b"), dig(2, "c")],
        [dig(1, "a"), dig(2, "b"), dig(1, "c")],
        "pushback 3 starts before pushback 1",
    ),
    "vertical advance": (
        mine(cuts=cuts(z=[30, 15, 0], arcs=[(1, 0), (2, 1)]), max_vertical_advance=2),
        [dig(1, "a"), dig(2, "b"), dig(2, "c")],
        [dig(1, "a"), dig(1, "b"), dig(1, "c", 0.1)],
        "sinks more than 2",
    ),
    "vertical advance by a long arc, not a level one": (
        mine(cuts=cuts(4, z=[30, 30, 0, 15], arcs=[(1, 0), (2, 1)]), max_vertical_advance=1),
        [dig(1, "a"), dig(1, "b"), dig(2, "c")],
        [dig(1, "a"), dig(1, "b"), dig(1, "c")],
        "sinks",
    ),
    "footprint": (
        mine(cuts=cuts(pushback=[0, 1, 1]), destinations=(plant(), dyke(footprint=(0,)))),
        [dig(2, "a"), *use(2, "b")],
        [dig(2, "a"), *use(1, "b")],
        "footprint",
    ),
    "least grade": (blended(10, INF), [*use(1, "a"), *use(1, "b")], [*use(1, "a"), *use(2, "b")], "has 8% bitumen"),
    "most grade": (blended(-INF, 10), [*use(1, "a"), *use(1, "b")], [*use(1, "a"), *use(2, "b")], "has 12% bitumen"),
    "ceiling": (mine(goals=(goal(ROCK, 100, over=INF),)), [dig(1, "a")], [dig(1, "a"), dig(1, "b", 1e-5)], "is over"),
    "floor by a period": (
        mine(goals=(goal(OI, [0, 60, 0], under=INF, by_period=2, destinations=(DYKE,)),)),
        [*use(1, "a"), *use(2, "b")],
        [*use(1, "a"), *use(3, "b")],
        "period 2: 30 is under",
    ),
    "change": (
        mine(goals=(goal(ROCK, 0, max_change=each([0, 50, INF])),)),
        [dig(1, "a"), dig(2, "b", 0.5)],
        [dig(1, "a"), dig(2, "b", 0.49)],
        "period 2: it changes by 51",
    ),
    "upper limit": (limited(-INF, 20), [dig(1, "a"), dig(1, "b", 0.5)], [dig(1, "a"), dig(1, "b")], "period 1: 30"),
    "lower limit": (limited(0, INF), [dig(1, "a"), dig(1, "c", 1 / 3)], [dig(1, "c")], "period 1: -30"),
    "total limit": (limited(-INF, 25, total=True), [dig(1, "b")], [dig(1, "a"), dig(3, "b")], "in total: 30"),
    "term of one period": (limited(-INF, 15, period=1, total=True), [dig(1, "b")], [dig(2, "b")], "in total: 20"),
    "containment": (
        mine(
            destinations=(plant(), dyke(stages=(Stage("starter", OI, 30),))),
            tailings=Tailings(1.0, (Cell("cell", 60, DYKE),), each(INF)),
        ),
        [dig(1, "a"), (1, "a", OI, 30), *use(2, "b")],
        [*use(1, "a"), dig(2, "b"), (2, "b", OI, 30)],
        "period 1: 60 m3 have room for 0",
    ),
    "fixed periods": (
        mine(fixed_periods=1, fixed=plan(*use(1, "a"))),
        [*use(1, "a")[::-1], dig(2, "b")],
        use(1, "a")[:-1],
        "tcs differs from the fixed plan by -40",
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_schedule_at_the_edge_of_a_rule_passes(rule):
    case, kept, _, _ = RULES[rule]
    assert violations(case, plan(*kept)) == []


@pytest.mark.parametrize("rule", RULES)
def test_a_broken_rule_is_named(rule):
    case, _, broken, words = RULES[rule]
    faults = violations(case, plan(*broken))
    assert faults
    assert all(words in fault for fault in faults), faults


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("period", -1),
        ("period", 3),
        ("cut", -1),
        ("cut", 3),
        ("material", 0),
        ("material", ORE),
        ("destination", 0),
        ("tonnes", -1.0),
        ("tonnes", np.nan),
        ("tonnes", INF),
    ],
)
def test_a_malformed_row_is_a_violation_and_not_a_crash(column, value):
    (fault,) = violations(mine(), replace(plan(dig(1, "a")), **{column: np.array([value])}))
    assert fault.startswith("row 1:")


def test_digging_nothing_is_allowed():
    assert violations(blended(10, 11), plan()) == []


def test_rounding_is_judged_against_the_size_of_the_cut():
    one_tonne = mine(cuts=cuts(ore=1, oi=0, waste=0), goals=(goal(ROCK, 1, over=INF),))
    assert violations(one_tonne, plan((1, "a", ROCK, 1 + 1e-8))) == []
    assert violations(one_tonne, plan((1, "a", ROCK, 1), (1, "b", ROCK, 1e-4)))
