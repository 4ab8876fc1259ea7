"""Between a plan in the problem's terms and a schedule in the case's."""

from collections.abc import Hashable, Mapping

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.parts import TRACE, Parts
from pitplan_service.model.problem import DO
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.routes import FROM_FIXED_PERIODS, Routes


def to_schedule(routes: Routes, parts: Parts, activities: Mapping[Hashable, Floats]) -> Schedule:
    case = routes.case
    parts = parts.take((parts.task < len(case.cuts)) & (parts.period < case.periods))
    parts = parts.take(np.lexsort((parts.task, parts.period)))
    # The pools that a waste dump takes are one row, unless their hauls differ.
    is_dumping = routes.material == Material.WASTE
    is_merged = is_dumping & (case.haulage is None)
    columns = routes.material, routes.destination, np.where(is_merged, -1, routes.place)
    kinds, kind_of = np.unique([*columns, routes.source * (is_dumping & ~is_merged)], axis=1, return_inverse=True)
    by_flow = parts.shares[:, : len(routes)] * routes.tonnes[parts.task]
    tonnes = by_flow @ np.eye(kinds.shape[1])[kind_of.ravel()]
    part, kind = np.nonzero(tonnes > 0)
    cut, (material, destination, place, dumped) = parts.task[part], kinds[:, kind]
    parcel = routes.parcel[cut, place]
    return Schedule(parts.period[part], cut, material, destination, tonnes[part, kind], parcel, dumped, activities)


def from_schedule(routes: Routes, schedule: Schedule, flow_count: int) -> Parts:
    """The cuts' parts, without what is never dug. Rows that the case has no route for are ignored."""
    case = routes.case
    keys, part = np.unique(schedule.cut * case.periods + schedule.period, return_inverse=True)
    task, period = np.divmod(keys, case.periods)
    sent, shares = np.zeros((2, len(keys), len(routes)))
    for flow, route in enumerate(routes.routes):
        rows = (schedule.material == route.material) & (schedule.destination == route.destination)
        if routes.is_piled[flow]:
            rows &= route.policy == np.where(schedule.period < case.fixed_periods, FROM_FIXED_PERIODS, 0)
        is_mix = rows & (schedule.material == Material.WASTE) & (schedule.dumped == 0)
        rows &= ~is_mix & (schedule.source == routes.source[flow])
        of_cut = rows & (schedule.parcel < 0)
        of_parcel = rows & ~of_cut & (schedule.parcel == routes.parcel[schedule.cut, routes.place[flow]])
        sent[:, flow], from_cut, from_parcel = (
            np.bincount(part[own], schedule.tonnes[own], len(keys)) for own in (is_mix, of_cut, of_parcel)
        )
        source = Material(routes.source[flow])
        in_cut = case.cuts.waste if source == Material.WASTE else case.cuts.tonnes(source)
        shares[:, flow] = _ratio(from_cut, in_cut[task]) + _ratio(from_parcel, routes.tonnes[task, flow])
    _share_out_dumping(routes, sent, shares)
    shares = np.pad(shares * routes.allowed[task], ((0, 0), (0, flow_count - len(routes))))
    return Parts(task, period, shares).take(shares[:, DO] > TRACE)


def _share_out_dumping(routes: Routes, sent: Floats, shares: Floats) -> None:
    """`sent` has the tonnes of waste rows that name no pool. Each dump gets the same mix of all that is left over."""
    is_dumping, pool = routes.material == Material.WASTE, np.array([route.pool for route in routes.routes])
    routed = shares.copy()
    for flow in np.flatnonzero(is_dumping).tolist():
        same_pool = pool == pool[flow]
        left_over = np.maximum(routed[:, DO] - routed[:, same_pool].sum(axis=1), 0)
        shares[:, flow] += _ratio(left_over * sent[:, flow], sent[:, same_pool & is_dumping].sum(axis=1))


def _ratio(part: Floats | Ints, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.inf)
