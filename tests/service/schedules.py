"""Tiny mines and schedules, small enough to work by hand."""

import numpy as np

from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.model.case import Case, Destination, Goal, Intake, Measure
from pitplan_service.model.schedule import Schedule

ROCK, ORE, OI, TCS, WASTE = Material
PERIODS = 3
PLANT, DYKE, DUMP = range(3)


def each(value):
    return np.broadcast_to(np.asarray(value, float), PERIODS).copy()


def cuts(count=3, *, ore=60, oi=30, waste=10, tcs=40, pushback=0, arcs=(), z=None, bitumen=10, **quantities):
    """Cuts named a, b, c..., of 100 t unless told otherwise."""

    def column(value, kind=float):
        return np.broadcast_to(np.asarray(value, kind), count).copy()

    return Cuts(
        ids=tuple("abcdefgh"[:count]),
        pushback_names=("1", "2", "3"),
        pushback=column(pushback, np.int64),
        ore=column(ore),
        oi=column(oi),
        waste=column(waste),
        tcs=column(tcs),
        arcs=np.array(arcs, np.int64).reshape(-1, 2),
        grades={"bitumen": column(bitumen)},
        quantities={name: column(values) for name, values in quantities.items()},
        centres=None if z is None else np.column_stack([column(0), column(0), column(z)]),
    )


def plant(*, from_pushbacks=(), **terms):
    return Destination("plant", (Intake(ORE, each(5), {"bitumen": 0.9}, **terms),), from_pushbacks)


def dyke(**design):
    return Destination("dyke", (Intake(OI, each(2)), Intake(TCS, each(1))), **design)


def dump():
    return Destination("dump", (Intake(WASTE, each(0.5)),))


def goal(material, target, under=0, over=0, *, name="goal", destinations=(), column="", **terms):
    return Goal(name, Measure(material, destinations, column), each(target), each(under), each(over), **terms)


def mine(**changes):
    fields = {
        "name": "Tiny",
        "periods": PERIODS,
        "discount_rate": 1.0,
        "cuts": cuts(),
        "mining_cost": each(4),
        "net_prices": {"bitumen": each(200)},
        "destinations": (plant(), dyke()),
        "goals": (),
        "densities": {OI: 2.0, TCS: 2.0, WASTE: 2.0},
    }
    return Case(**fields | changes)


def plan(*rows):
    """From rows of (period from 1, cut's name, material, tonnes), each sent to its material's usual destination."""
    usual = {ROCK: -1, ORE: PLANT, OI: DYKE, TCS: DYKE, WASTE: DUMP}
    return Schedule(
        period=np.array([row[0] - 1 for row in rows], np.int64),
        cut=np.array([ord(row[1]) - ord("a") for row in rows], np.int64),
        material=np.array([row[2] for row in rows], np.int64),
        destination=np.array([usual[row[2]] for row in rows], np.int64),
        tonnes=np.array([row[3] for row in rows], float),
    )


def dig(period, cut, share=1.0):
    return (period, cut, ROCK, 100 * share)


def use(period, cut):
    """Dig a whole cut of the usual make-up, and send on all that it gives."""
    return dig(period, cut), (period, cut, ORE, 60), (period, cut, OI, 30), (period, cut, TCS, 40)
