"""Between a plan in the problem's terms and a schedule in the case's."""

import numpy as np

from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case
from pitplan_service.model.parts import TRACE, Parts
from pitplan_service.model.problem import DIG
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.routes import Routes


def to_schedule(case: Case, routes: Routes, parts: Parts) -> Schedule:
    parts = parts.take((parts.task < len(case.cuts)) & (parts.period < case.periods))
    parts = parts.take(np.lexsort((parts.task, parts.period)))
    # The three pools that a waste dump takes are reported as one row.
    outlets, outlet_of = np.unique([routes.flows.material, routes.flows.destination], axis=1, return_inverse=True)
    tonnes = (parts.shares * routes.tonnes[parts.task]) @ np.eye(outlets.shape[1])[outlet_of.ravel()]
    part, outlet = np.nonzero(tonnes > 0)
    return Schedule(parts.period[part], parts.task[part], outlets[0, outlet], outlets[1, outlet], tonnes[part, outlet])


def from_schedule(case: Case, routes: Routes, schedule: Schedule) -> Parts:
    """The cuts' parts, without what is never dug. Rows that the case has no route for are ignored."""
    keys, part = np.unique(schedule.cut * case.periods + schedule.period, return_inverse=True)
    task, period = np.divmod(keys, case.periods)
    flows, available = routes.flows, routes.tonnes[task]
    shares = np.zeros(available.shape)
    for flow, (material, destination) in enumerate(zip(flows.material, flows.destination, strict=True)):
        rows = (schedule.material == material) & (schedule.destination == destination)
        shares[:, flow] = np.bincount(part[rows], schedule.tonnes[rows], len(keys))
    dumped = flows.material == Material.WASTE
    shares[:, ~dumped] /= np.where(available > 0, available, np.inf)[:, ~dumped]
    tonnes_dumped = shares.copy()
    for flow in np.flatnonzero(dumped).tolist():
        # Each dump gets the same mix of a cut's waste and its rejected ore and OI.
        same_pool = flows.pool == flows.pool[flow]
        rejected = np.maximum(shares[:, DIG] - shares[:, same_pool & ~dumped].sum(axis=1), 0)
        total = tonnes_dumped[:, same_pool & dumped].sum(axis=1)
        shares[:, flow] = rejected * tonnes_dumped[:, flow] / np.where(total > 0, total, np.inf)
    return Parts(task, period, shares * routes.allowed[task]).take(shares[:, DIG] > TRACE)
