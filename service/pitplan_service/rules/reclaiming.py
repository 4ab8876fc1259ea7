"""When a tonne put on a pile comes off it.

Let r[t, d] be the share of what a pile holds that period t sends to outlet d. A mixed pile gives up the same share of
every tonne on it, so of a tonne that went on in period s,

    leaves[s, t, d] = r[t, d] x the product of (1 - sum of r[u]) over s < u < t

comes off in t for d. So with r held fixed, true mixing is linear: "to the pile" is one route, with delayed effects.

Any such profile is a weighted mean of extreme ones, which send all of the pile to one outlet in one period, or never.
Offering those as separate routes lets each tonne keep its own grade on the pile. That relaxation gives the bound.
"""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.case import Case, Reclaiming
from pitplan_service.model.schedule import Reclaim, Schedule

_TRACE = 1e-7  # of what a pile holds


def relaxed(case: Case) -> Case:
    """A bound on this case's problem holds under true mixing."""
    return replace(case, reclaiming=Reclaiming(is_relaxed=True)) if case.piles else case


def reclaiming_as(case: Case, schedule: Schedule) -> Case:
    """Every plan of this case's problem mixes truly, and takes the same shares of each pile as the schedule."""
    return replace(case, reclaiming=Reclaiming({pile: shares_taken(case, pile, schedule) for pile in case.piles}))


def policies(case: Case, pile: int) -> list[Floats]:
    """The r of each route to a pile. All keep to the fixed periods."""
    outlets, fixed = len(case.outlets(pile)), case.fixed_periods
    never = np.zeros((case.periods, outlets))
    if case.fixed is not None:
        never[:fixed] = shares_taken(case, pile, case.fixed)[:fixed]
    if not case.reclaiming.is_relaxed:
        return [np.vstack([never[:fixed], case.reclaiming.shares.get(pile, never)[fixed:]])]
    found = [never]
    for period in range(fixed or int(not case.piles[pile].opening.tonnes), case.periods):
        for outlet in range(outlets):
            found.append(never.copy())
            found[-1][period, outlet] = 1
    return found


def leaving(policy: Floats) -> Floats:
    """By period put on, period taken off and outlet. The last row, or row -1, is for the opening stock."""
    periods = len(policy)
    stays = (1 - policy.sum(axis=1)).round(12).clip(min=0)
    leaves = np.zeros((periods + 1, *policy.shape))
    for put_on in range(-1, periods - 1):
        is_still_there = np.append(1, np.cumprod(stays[put_on + 1 : -1]))
        leaves[put_on, put_on + 1 :] = is_still_there[:, None] * policy[put_on + 1 :]
    return np.where(leaves > 1e-12, leaves, 0.0)


def periods_put_on(periods: int) -> Floats:
    """For each row of `leaving`."""
    return np.append(np.arange(periods), -1.0)


def shares_taken(case: Case, pile: int, schedule: Schedule) -> Floats:
    """The r of a schedule. After its last reclaim it says nothing, so whatever is put on then comes off at once."""
    stockpile, outlets, nothing = case.piles[pile], case.outlets(pile), np.zeros(case.periods)
    taken = np.zeros((case.periods, len(outlets)))
    for at, outlet in enumerate(outlets):
        taken[:, at] = schedule.activities.get(Reclaim(pile, outlet, stockpile.material), nothing).clip(min=0)
    rows = schedule.destination == pile
    added = np.bincount(schedule.period[rows], schedule.tonnes[rows], case.periods)
    shares, held = np.zeros(taken.shape), stockpile.opening.tonnes
    noise = _TRACE * (held + added.sum())
    for period, tonnes in enumerate(taken):
        if held > noise and tonnes.sum() > noise:
            shares[period] = tonnes / (held if tonnes.sum() < held - noise else tonnes.sum())
        held = held * (1 - shares[period].sum()) + added[period]
    is_in_use = np.append(np.flatnonzero(shares.any(axis=1) | (added > noise)), -1)
    if outlets and held <= noise:
        shares[max(is_in_use.max() + 1, case.fixed_periods) :, taken.sum(axis=0).argmax()] = 1
    return shares
