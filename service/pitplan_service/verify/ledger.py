"""A schedule's rows added up by cut and period, and when each cut starts and finishes."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.accounts.piles import Delivered, delivered
from pitplan_service.accounts.rows import totals
from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

TOLERANCE = 1e-6  # relative to a cut, a target or a limit
EXAMPLES = 5  # faults reported for each rule


@dataclass(frozen=True, eq=False)
class Ledger:
    case: Case
    schedule: Schedule
    delivered: Delivered  # what the destinations receive, with the piles truly mixed
    # One entry for each cut and period that has rows, ordered by cut and then period.
    cut: Ints
    period: Ints
    tonnes: dict[Material, Floats]
    shares: dict[Material, Floats]
    # One entry for each cut. "Never" is the number of periods; -1 is "before the first".
    start: Ints
    finish: Ints

    def place(self, entry: int) -> str:
        return f"cut {self.case.cuts.ids[self.cut[entry]]}, period {self.period[entry] + 1}"

    def share_of(self, rows: Flags, whole: Floats) -> Floats:
        """For each entry, the tonnes of these rows of the schedule as a share of something in each cut."""
        periods, schedule = self.case.periods, self.schedule
        entry = np.searchsorted(self.cut * periods + self.period, schedule.cut[rows] * periods + schedule.period[rows])
        return totals(entry, schedule.tonnes[rows], len(self.cut)) / np.maximum(whole[self.cut], TOLERANCE)

    def pushback_finish(self) -> Ints:
        finish = np.full(len(self.case.cuts.pushback_names), -1, np.int64)
        np.maximum.at(finish, self.case.cuts.pushback, self.finish)
        return finish


def read_ledger(case: Case, schedule: Schedule) -> Ledger:
    keys, entry = np.unique(schedule.cut.astype(np.int64) * case.periods + schedule.period, return_inverse=True)
    cut, period = np.divmod(keys, case.periods)
    tonnes, shares = {}, {}
    for material in Material:
        tonnes[material] = totals(entry, schedule.tonnes * (schedule.material == int(material)), len(keys))
        whole = case.cuts.tonnes(material)[cut]
        shares[material] = np.divide(tonnes[material], whole, out=np.zeros(len(keys)), where=whole > 0)
    dug = _running_total(cut, shares[Material.ROCK])
    start = _first_period(case, cut, period, dug > TOLERANCE)
    finish = _first_period(case, cut, period, dug >= 1 - TOLERANCE)
    _finish_empty_cuts(case.cuts, finish)
    return Ledger(case, schedule, delivered(case, schedule), cut, period, tonnes, shares, start, finish)


def examples(faulty: Flags) -> list[int]:
    """The first few positions at fault."""
    return [int(position) for position in np.flatnonzero(faulty)[:EXAMPLES]]


def _running_total(cut: Ints, share: Floats) -> Floats:
    total = share.cumsum()
    return np.asarray(total - (total - share)[np.searchsorted(cut, cut)])


def _first_period(case: Case, cut: Ints, period: Ints, reached: Flags) -> Ints:
    first = np.full(len(case.cuts), case.periods, np.int64)
    np.minimum.at(first, cut[reached], period[reached])
    return first


def _finish_empty_cuts(cuts: Cuts, finish: Ints) -> None:
    """A cut with no rock is finished once its predecessors are."""
    empty = cuts.rock <= 0
    if not empty.any():
        return
    finish[empty] = -1
    cut, predecessor = cuts.arcs[empty[cuts.arcs[:, 0]]].T
    while (finish[predecessor] > finish[cut]).any():
        np.maximum.at(finish, cut, finish[predecessor])
