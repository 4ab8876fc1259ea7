"""How much of a plan from blocks is cramped, scattered, ahead or split, and the rule that limits each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.deposit.workings import MOST_UNWORKABLE, Workings
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule
from pitplan_service.verify.digging import NEVER, Digging
from pitplan_service.verify.ledger import Ledger

PLACES_SHOWN = 3
_TRACE = 1e-9  # of a cut: less than this is not digging


@dataclass(frozen=True, eq=False)
class Unworkable:
    """One measure of a plan."""

    digging: Digging
    tonnes: Floats  # that count, by cell
    setting: float  # the key's value, or the usual one
    is_given: bool

    @property
    def share(self) -> float:
        return float(self.tonnes.sum() / max(self.digging.tonnes.sum(), 1.0))

    @cached_property
    def places(self) -> list[str]:
        """The heaviest groups of touching cells that count."""
        workings, cells = self.digging.workings, np.flatnonzero(self.tonnes > 0)
        if not len(cells):
            return []
        group = workings.groups(cells)
        tonnes, found = np.bincount(group, self.tonnes[cells]), []
        for heavy in np.argsort(-tonnes, kind="stable")[:PLACES_SHOWN]:
            centres = workings.centres(cells[group == heavy])
            x, y, z = centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]
            found.append(f"{tonnes[heavy]:,.0f} t around x {x:.0f}, y {y:.0f}, z {z:.0f}")
        return found


def workability(case: Case, schedule: Schedule, only_given: bool = False) -> dict[str, Unworkable]:
    """By name. There is no `ahead` with no direction, and nothing at all for cut input."""
    if case.block_map is None or not case.block_map.workings.fits_a_box:
        return {}
    workings, cut = case.block_map.workings, case.block_map.cut_of_cell
    rows = schedule.material == Material.ROCK
    shares = np.zeros((len(case.cuts), case.periods))
    np.add.at(shares, (schedule.cut[rows], schedule.period[rows]), schedule.tonnes[rows])
    shares /= case.cuts.rock[:, None]
    most = shares.max(axis=1)
    period = np.where(most > _TRACE, shares.argmax(axis=1), NEVER)
    digging = Digging(workings, period[cut], shares.sum(axis=1)[cut] * workings.tonnes)

    rules, found = workings.rules, {}
    for name, counts, setting, key in (
        ("cramped", digging.cramped, workings.width, rules.min_width),
        ("scattered", digging.scattered, workings.areas, rules.max_areas),
        ("ahead", digging.ahead, workings.lead, workings.mining.max_lead),
    ):
        if (key or not only_given) and (name != "ahead" or workings.advance is not None):
            found[name] = Unworkable(digging, digging.tonnes * counts(), setting, bool(key))
    if rules.min_width or not only_given:
        elsewhere = np.where((most > _TRACE) & (most < 1 - _TRACE), 1 - most, 0.0)
        found["split"] = Unworkable(digging, elsewhere[cut] * workings.tonnes, 0.0, bool(rules.min_width))
    return found


def unworkable(case: Case, schedule: Schedule) -> Iterator[str]:
    """Outside a designed case `max_lead` is a rule on cuts alone, which their arcs hold."""
    if case.block_map is not None and case.block_map.workings.rules.is_designed:
        for name, measure in workability(case, schedule, only_given=True).items():
            if measure.share > MOST_UNWORKABLE:
                yield f"{measure.share:.1%} of the tonnes are {name}: {'; '.join(measure.places)}"


def is_workable(case: Case, schedule: Schedule) -> bool:
    return next(unworkable(case, schedule), None) is None


def check_workability(ledger: Ledger) -> Iterator[str]:
    return unworkable(ledger.case, ledger.schedule)


def narrow_ground(workings: Workings) -> Unworkable:
    """What is cramped even if the whole pit is dug at once, and so in any plan that digs it."""
    digging = Digging(workings, np.zeros(len(workings.cells), np.int64), workings.tonnes)
    return Unworkable(digging, workings.tonnes * digging.cramped(), workings.width, bool(workings.rules.min_width))
