"""Stockpiles, as routes with delayed effects. `reclaiming` says how that stands in for mixing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Stock
from pitplan_service.model.problem import RowName, TaskKind
from pitplan_service.model.schedule import NO_ROWS, Reclaim, Schedule
from pitplan_service.rules.draft import TONNES, Content, Draft, Term, column_content, grade_content, scaled
from pitplan_service.rules.reclaiming import leaving, periods_put_on, policies
from pitplan_service.rules.schedules import from_schedule

_SAND = Content("sand", lambda load: load.tcs)
Inflow = Callable[[Content], Floats]  # a content's total by period put on, with the opening stock last


class _Routed(NamedTuple):
    """The routes to the pile that share a policy."""

    flows: tuple[int, ...]
    leaves: Floats


class _Known(NamedTuple):
    """A task that stands for an inflow that is already known, and for how that leaves the pile."""

    period: int
    measure: int
    inflow: Inflow
    leaves: Floats
    is_change: bool  # only of when it leaves: it puts nothing on


class _Earning(NamedTuple):
    content: Content
    outlet: int
    dollars: Floats  # discounted, for each unit, by period put on and period taken off


class _StockLoad(NamedTuple):
    stock: Stock

    @property
    def tonnes(self) -> Floats:
        return np.array([self.stock.tonnes])

    @property
    def tcs(self) -> Floats:
        return np.array([self.stock.tcs])

    def grade(self, element: str) -> Floats:
        return np.array([self.stock.grades.get(element, 0.0)])

    def per_tonne(self, column: str) -> Floats:
        return np.zeros(1)


def define_stockpiles(draft: Draft) -> None:
    for index in draft.case.piles:
        pile = Pile(draft, index)
        pile.define_capacity()
        pile.define_sand()
        draft.stores.append(pile)


class Pile:
    def __init__(self, draft: Draft, index: int) -> None:
        case, routes = draft.case, draft.routes
        self._draft, self._index, self._pile = draft, index, case.piles[index]
        self._name, self._outlets = case.destinations[index].name, case.outlets(index)
        self._flows = np.flatnonzero(routes.destination == index).tolist()
        tonnes = case.cuts.tonnes(self._pile.material)
        self._step = float(tonnes[tonnes > 0].mean()) if tonnes.any() else 0.0  # its rows' terms may be tiny shares
        self._earnings = list(self._find_earnings())
        self._sand: dict[int, int] = {}  # by dyke, the measure of what is sent there
        self._known: list[_Known] = []
        self._policies = policies(case, index)
        self._routed = [
            _Routed(tuple(flow for flow in self._flows if routes.routes[flow].policy == number), leaving(policy))
            for number, policy in enumerate(self._policies)
        ]
        self._value_routes()
        self._define_stock()
        if case.reclaiming.around is not None:
            self._define_changes(case.reclaiming.around, case.reclaiming.step)
        for at, outlet in enumerate(self._outlets):
            taken = [self._taken([at], TONNES, t) for t in range(case.periods)]
            draft.report_sums(Reclaim(index, outlet, self._pile.material), taken)

    def delivered(self, material: Material, destinations: tuple[int, ...], content: Content, period: int) -> list[Term]:
        if material == Material.TCS:
            assert content is TONNES or not self._sand, "reclaimed sand is counted by its tonnes alone"
            return [(period, sent, 1.0) for dyke, sent in self._sand.items() if dyke in (destinations or [dyke])]
        outlets = [at for at, outlet in enumerate(self._outlets) if outlet in (destinations or [outlet])]
        return self._taken(outlets, content, period) if material == self._pile.material else []

    def hauled(self, period: int) -> list[Term]:
        kilometres = [self._draft.case.kilometres_between(self._index, outlet) for outlet in self._outlets]
        return [
            term for at, km in enumerate(kilometres) if km for term in scaled(self._taken([at], TONNES, period), km)
        ]

    def define_capacity(self) -> None:
        """`stock`: all that has been put on by the end of t - all that has been taken off <= capacity."""
        draft, periods = self._draft, self._draft.case.periods
        for t in range(periods) if np.isfinite(self._pile.capacity) else ():
            terms, is_on = [], periods_put_on(periods) <= t
            for flows, leaves in self._routed:
                stays = (1 - leaves[: t + 1, : t + 1].sum(axis=(1, 2))).round(12)
                terms += [(int(s), draft.flow_measure(flows, TONNES), stays[s]) for s in np.flatnonzero(stays > 0)]
            for known in self._known:
                stays = is_on * (not known.is_change) - known.leaves[:, : t + 1].sum(axis=(1, 2))
                terms.append((known.period, known.measure, float(known.inflow(TONNES) @ stays)))
            draft.add_row(
                RowName("stock", f"the capacity of {self._name}", t, "t"),
                terms,
                high=self._pile.capacity,
                step=self._step,
            )

    def define_sand(self) -> None:
        """`reclaimed_sand`: the TCS that dykes get from the pile's ore in t <= the sand of the ore reclaimed in t."""
        draft, case, pile = self._draft, self._draft.case, self._pile
        dykes = case.outlets(self._index, Material.TCS) if pile.material == Material.ORE else []
        made = [self._taken(list(range(len(self._outlets))), _SAND, t) for t in range(case.periods)] if dykes else []
        is_open = np.array([bool(terms) and t >= case.fixed_periods for t, terms in enumerate(made)])
        most = min(pile.capacity, case.cuts.tcs.sum() + pile.opening.tcs) * is_open
        for dyke in dykes:
            intake, key = case.destinations[dyke].intake_of(Material.TCS), Reclaim(self._index, dyke, Material.TCS)
            assert intake is not None
            fixed = np.zeros(case.periods) if case.fixed is None else case.fixed.activities.get(key, 0 * most)
            sent = draft.add_chosen_amounts(most, given=fixed)
            draft.add_cash(sent.tasks, -np.outer(sent.sizes, intake.cost))
            draft.report_sums(key, [[(t, sent.measure, 1.0)] for t in range(case.periods)])
            self._sand[dyke] = sent.measure
        for t in np.flatnonzero(is_open).tolist():
            name = RowName("reclaimed_sand", f"the sand of the ore reclaimed from {self._name}", t, "t")
            draft.add_row(
                name, scaled(made[t], -1) + self.delivered(Material.TCS, (), TONNES, t), high=0.0, step=self._step
            )

    def _taken(self, outlets: list[int], content: Content, period: int) -> list[Term]:
        """The content that leaves for these outlets in a period."""
        terms = []
        for flows, leaves in self._routed:
            share = leaves[:-1, period, outlets].sum(axis=1)
            terms += [(int(s), self._draft.flow_measure(flows, content), share[s]) for s in np.flatnonzero(share)]
        for known in self._known:
            if (share := known.leaves[:, period, outlets].sum(axis=1)).any():
                terms.append((known.period, known.measure, float(known.inflow(content) @ share)))
        return terms

    def _find_earnings(self) -> Iterator[_Earning]:
        case, pile = self._draft.case, self._pile
        age = (np.arange(case.periods) - periods_put_on(case.periods)[:, None]).clip(min=0)
        discount = case.discount * np.ones(age.shape)
        for at, outlet in enumerate(self._outlets):
            intake = case.destinations[outlet].intake_of(pile.material)
            assert intake is not None
            haul = case.haulage.cost * case.kilometres_between(self._index, outlet) if case.haulage else 0.0
            yield _Earning(TONNES, at, -(intake.cost + pile.rehandle + haul) * discount)
            if intake.value_column:
                yield _Earning(column_content(intake.value_column), at, discount)
            for element, grade, share in intake.products():
                kept = (1 - pile.loss.get(element, 0.0)) ** age
                yield _Earning(grade_content(grade), at, share * kept * case.net_prices[element] * discount)

    def _value_routes(self) -> None:
        draft = self._draft
        for flows, leaves in self._routed:
            for content, at, dollars in self._earnings:
                if (by_period := (leaves[:-1, :, at] * dollars[:-1]).sum(axis=1)).any():
                    for flow in flows:
                        draft.cut_values[:, :, flow] += np.outer(content.of(draft.routes.load(flow)), by_period)

    def _define_stock(self) -> None:
        """The opening stock, and what fixed periods piled. `stock_shared`: its shares by policy add up to 1."""
        draft, case = self._draft, self._draft.case
        inflow = self._inflow_of(case.fixed)
        if not inflow(TONNES).any():
            return
        kind = TaskKind.AMOUNT if len(self._routed) > 1 else TaskKind.EVENT
        shares = [(0, self._add_known(kind, 0, inflow, leaves, is_change=False), 1.0) for _, leaves in self._routed]
        if len(shares) > 1:
            draft.add_row(RowName("stock_shared", f"the stock of {self._name}", 0, "of it"), shares, low=1.0, high=1.0)

    def _define_changes(self, around: Schedule, step: float) -> None:
        """Each share of the policy may rise or fall by a step. The effect is exact if only one does, and inflows stay.

        `reclaim_change`: no period takes more than all of the pile.
        """
        draft, case, [policy] = self._draft, self._draft.case, self._policies
        inflow = self._inflow_of(around)
        for t in range(case.fixed_periods, case.periods):
            changes = []
            for at, share in enumerate(policy[t]):
                for change in (min(step, 1 - share), -min(step, share)):
                    # `leaving` is linear in each share, but only for a policy that takes no more than all.
                    without, alone = policy.copy(), policy.copy()
                    without[t], alone[t] = 0, np.eye(len(self._outlets))[at]
                    difference = change * (leaving(alone) - leaving(without))
                    if np.abs(inflow(TONNES) @ difference[:, t, at]) > 1e-6 * inflow(TONNES).sum():
                        changes.append((t, self._add_known(TaskKind.AMOUNT, t, inflow, difference, True), change))
            if changes:
                name = RowName("reclaim_change", f"what there is on {self._name}", t, "of it")
                draft.add_row(name, changes, high=max(1 - policy[t].sum(), 0.0))

    def _add_known(self, kind: TaskKind, period: int, inflow: Inflow, leaves: Floats, is_change: bool) -> int:
        draft = self._draft
        task = draft.add_tasks(1, kind, period, period)
        worth = sum(
            inflow(content) @ (leaves[:, :, at] * dollars).sum(axis=1) for content, at, dollars in self._earnings
        )
        draft.add_cash(task, worth / draft.case.discount)
        self._known.append(_Known(period, draft.task_measure(task, 1.0), inflow, leaves, is_change))
        return self._known[-1].measure

    def _inflow_of(self, schedule: Schedule | None) -> Inflow:
        """What the schedule puts on the pile, and the opening stock."""
        routes, periods, found = self._draft.routes, self._draft.case.periods, {}
        parts = from_schedule(routes, schedule or NO_ROWS, len(routes))

        def inflow(content: Content) -> Floats:
            if content.name not in found:
                totals = np.append(np.zeros(periods), content.of(_StockLoad(self._pile.opening)))
                for flow in self._flows:
                    amounts = parts.shares[:, flow] * content.of(routes.load(flow))[parts.task]
                    totals[:periods] += np.bincount(parts.period, amounts, periods)
                found[content.name] = totals
            return found[content.name]

        return inflow
