"""A case reduced to what optimisation needs: tasks in an order, flows from them, and rows on those flows.

The rules build it, and the search reads nothing else. So it has no word for ore, dykes or any other rule.

A *task* is anything that is done at some time, or never: period number `periods` means never. A task's *flows* are
doing it (flow DO) and its *routes*. A route takes one of the task's *pools*, such as a cut's ore, to one place. Each
flow earns a value and adds to some *measures*, such as tonnes processed, and the *rows* limit sums of measures.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Ints

DO = 0  # the flow, and the pool that holds it alone


class TaskKind(IntEnum):
    """How a task behaves in time. That is all that the search knows of what it stands for."""

    CUT = 0  # rock: those done by a period's end form a pit
    EVENT = 1  # happens in one period: the end of a pushback or of a dyke's stage, or a purchase
    WORK = 2  # one of many like pieces, each divisible, that waits for events alone: a lift of a dyke
    AMOUNT = 3  # always done, in its one period; what is decided is the share of it that takes its route


class ArcKind(IntEnum):
    """Names the arc's row in an exported model."""

    PRECEDENCE = 0
    PUSHBACK = 1
    VERTICAL_ADVANCE = 2
    DYKE_ORDER = 3


class Arcs(NamedTuple):
    """`later` starts no earlier than `lag` periods after the one in which `earlier` is finished."""

    later: Ints
    earlier: Ints
    lag: NDArray[np.signedinteger[Any]]  # this and the next are narrow, as a block model has millions of arcs
    kind: NDArray[np.signedinteger[Any]]

    def take(self, which: Flags | Ints) -> "Arcs":
        return Arcs(*(column[which] for column in self))


class Pools(NamedTuple):
    """A task gives a pool in step with being done. A by-product comes instead from routing the pool just after it."""

    name: tuple[str, ...]
    is_byproduct: Flags


class Flows(NamedTuple):
    """In the order of their pools."""

    pool: Ints
    makes_byproduct: Flags


class RowName(NamedTuple):
    family: str
    rule: str  # in a planner's words, such as "goal mining"
    period: int
    unit: str


@dataclass(frozen=True, eq=False)
class Rows:
    """low <= link @ measured <= high, where `measured` holds every measure in period 0, then period 1, and so on."""

    link: sparse.csr_array
    low: Floats
    high: Floats
    under: Floats  # dollars for each unit short; infinite when the side is hard
    over: Floats
    priority: Floats
    step: Floats  # what one typical cut adds to the row
    names: tuple[RowName, ...]
    main: Ints  # in a row that caps one measure in one period beside lesser terms: that column of `link`; else -1

    def __len__(self) -> int:
        return len(self.low)

    @property
    def periods(self) -> Ints:
        """The period that each row is about. It may count earlier ones too."""
        return np.array([name.period for name in self.names], np.int64)

    def by_name(self, prices: Floats) -> dict[RowName, float]:
        """For use on other cuts of the same case, whose problem leaves out other rows that cannot bind."""
        return dict(zip(self.names, prices.tolist(), strict=True))

    def from_names(self, prices: Mapping[RowName, float]) -> Floats:
        return np.array([prices.get(name, 0.0) for name in self.names], np.float64)

    def misses(self, activity: Floats) -> tuple[Floats, Floats]:
        """How far each row falls short, and how far it runs over."""
        return np.maximum(self.low - activity, 0), np.maximum(activity - self.high, 0)


@dataclass(frozen=True, eq=False)
class Problem:
    periods: int
    kind: Ints  # a TaskKind
    whole: Flags  # done in one period
    first: Ints  # earliest start
    last: Ints  # latest finish
    arcs: Arcs
    pools: Pools
    flows: Flows
    allowed: Flags  # task, flow
    closed: Flags  # task, pool: all that there is of it must be routed
    value: Floats  # task, period, flow: discounted dollars for a share of 1
    amounts: sparse.csr_array  # task x flows + flow, measure: what a share of 1 adds
    rows: Rows
    constant: float = 0.0

    def __len__(self) -> int:
        return len(self.whole)

    def is_a(self, kind: TaskKind) -> Flags:
        return np.asarray(self.kind == kind)

    @property
    def is_cut(self) -> Flags:
        return self.is_a(TaskKind.CUT)

    @property
    def waits_for_cuts(self) -> Flags:
        return np.asarray(np.bincount(self.arcs.later[self.is_cut[self.arcs.earlier]], minlength=len(self)) > 0)

    @property
    def gates(self) -> Ints:
        """The events that part some cuts from others, as a pushback's end does."""
        is_awaited = np.bincount(self.arcs.earlier[self.is_cut[self.arcs.later]], minlength=len(self)) > 0
        return np.flatnonzero(self.is_a(TaskKind.EVENT) & self.waits_for_cuts & is_awaited)

    @property
    def has_whole_cuts(self) -> bool:
        return bool(self.whole[self.is_cut].all())

    @property
    def has_cash_events(self) -> bool:
        return bool(self.value[self.is_a(TaskKind.EVENT)].any())

    @property
    def has_routes(self) -> Flags:
        return np.asarray(self.allowed[:, DO + 1 :].any(axis=1))

    @property
    def has_empty_window(self) -> bool:
        """Then there is no plan."""
        return bool((self.first > self.last).any())

    @property
    def pool_count(self) -> int:
        return len(self.pools.name)

    @property
    def flow_count(self) -> int:
        return len(self.flows.pool)

    @property
    def measure_count(self) -> int:
        return int(self.amounts.shape[1])

    @property
    def slot_count(self) -> int:
        """Tasks times the periods in their windows: the size of the whole model."""
        return int(np.sum(np.minimum(self.last, self.periods - 1) - self.first + 1))

    def within(self, first: Ints, last: Ints) -> "Problem":
        return replace(self, first=first, last=last)

    def take(self, tasks: Flags) -> "Problem":
        """Only these tasks, and the arcs between them."""
        arcs, number = self.arcs.take(tasks[self.arcs.later] & tasks[self.arcs.earlier]), np.cumsum(tasks) - 1
        return replace(
            self,
            kind=self.kind[tasks],
            whole=self.whole[tasks],
            first=self.first[tasks],
            last=self.last[tasks],
            arcs=arcs._replace(later=number[arcs.later], earlier=number[arcs.earlier]),
            allowed=self.allowed[tasks],
            closed=self.closed[tasks],
            value=self.value[tasks],
            amounts=self.amounts[np.flatnonzero(np.repeat(tasks, self.flow_count))],
        )

    def suppliers(self, pool: int) -> Flags:
        """The flows whose shares add up to the share of a pool that there is to route."""
        if self.pools.is_byproduct[pool]:
            return np.asarray((self.flows.pool == pool + 1) & self.flows.makes_byproduct)
        return np.asarray(self.flows.pool == DO)

    def pools_in_supply_order(self) -> Ints:
        """Those with routes, each after the one that supplies it."""
        return np.argsort(self.pools.is_byproduct, kind="stable")[1:]

    def measured(self, task: Ints, period: Ints, flow: Ints) -> sparse.csr_array:
        """For each triple, what a share of 1 adds to every period's measures."""
        own = self.amounts[task * self.flow_count + flow]
        columns = own.indices + np.repeat(period * self.measure_count, np.diff(own.indptr))
        return sparse.csr_array((own.data, columns, own.indptr), shape=(len(task), self.periods * self.measure_count))

    def rows_counting(self, tasks: Flags, periods: Flags | None = None) -> Flags:
        """The rows that any of these tasks adds to, in these periods or in any."""
        periods = np.ones(self.periods, bool) if periods is None else periods
        is_added_to = np.repeat(tasks, self.flow_count) @ abs(self.amounts) > 0
        return np.asarray(abs(self.rows.link) @ np.outer(periods, is_added_to).ravel() > 0)


def spans(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every (i, t) with first[i] <= t <= last[i], ordered by i and then t."""
    counts = np.maximum(last - first + 1, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts - first)[owner]
