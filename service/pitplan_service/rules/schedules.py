"""Between a plan in the problem's terms and a schedule in the case's."""

from collections.abc import Mapping

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.parts import TRACE, Parts
from pitplan_service.model.problem import DO
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.routes import Routes


def to_schedule(routes: Routes, activities: Mapping[str, Ints], parts: Parts) -> Schedule:
    """`activities` gives the tasks behind each name."""
    case = routes.case
    parts = parts.take(parts.period < case.periods)
    done = {name: _share_by_period(parts, tasks, case.periods) for name, tasks in activities.items()}
    parts = parts.take(parts.task < len(case.cuts))
    parts = parts.take(np.lexsort((parts.task, parts.period)))
    # The pools that a waste dump takes are reported as one row.
    outlets, outlet_of = np.unique([routes.material, routes.destination, routes.place], axis=1, return_inverse=True)
    by_flow = parts.shares[:, : len(routes)] * routes.tonnes[parts.task]
    tonnes = by_flow @ np.eye(outlets.shape[1])[outlet_of.ravel()]
    part, outlet = np.nonzero(tonnes > 0)
    cut, (material, destination, place) = parts.task[part], outlets[:, outlet]
    return Schedule(
        parts.period[part], cut, material, destination, tonnes[part, outlet], routes.parcel[cut, place], done
    )


def from_schedule(routes: Routes, schedule: Schedule, flow_count: int) -> Parts:
    """The cuts' parts, without what is never dug. Rows that the case has no route for are ignored."""
    periods = routes.case.periods
    keys, part = np.unique(schedule.cut * periods + schedule.period, return_inverse=True)
    task, period = np.divmod(keys, periods)
    sent, shares = np.zeros((2, len(keys), len(routes)))
    for flow, (route, place) in enumerate(zip(routes.routes, routes.place, strict=True)):
        rows = (schedule.material == route.material) & (schedule.destination == route.destination)
        of_cut = rows & (schedule.parcel < 0)
        of_parcel = rows & ~of_cut & (schedule.parcel == routes.parcel[schedule.cut, place])
        sent[:, flow] = np.bincount(part[of_cut], schedule.tonnes[of_cut], len(keys))
        from_parcel = np.bincount(part[of_parcel], schedule.tonnes[of_parcel], len(keys))
        shares[:, flow] = _ratio(sent[:, flow], routes.case.cuts.tonnes(route.material)[task])
        shares[:, flow] += _ratio(from_parcel, routes.tonnes[task, flow])
    _share_out_dumping(routes, sent, shares)
    shares = np.pad(shares * routes.allowed[task], ((0, 0), (0, flow_count - len(routes))))
    return Parts(task, period, shares).take(shares[:, DO] > TRACE)


def _share_out_dumping(routes: Routes, sent: Floats, shares: Floats) -> None:
    """Each dump gets the same mix of a cut's waste and its rejected ore and OI."""
    is_dumping, pool = routes.material == Material.WASTE, np.array([route.pool for route in routes.routes])
    for flow in np.flatnonzero(is_dumping).tolist():
        same_pool = pool == pool[flow]
        rejected = np.maximum(shares[:, DO] - shares[:, same_pool & ~is_dumping].sum(axis=1), 0)
        shares[:, flow] = _ratio(rejected * sent[:, flow], sent[:, same_pool & is_dumping].sum(axis=1))


def _share_by_period(parts: Parts, tasks: Ints, periods: int) -> Floats:
    own = parts.take(np.isin(parts.task, tasks))
    return np.bincount(own.period, own.shares[:, DO], periods) / len(tasks)


def _ratio(part: Floats | Ints, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.inf)
