"""Rules on what is reclaimed and what is bought."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.accounts.piles import pile_history
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Purchase, Schedule
from pitplan_service.verify.ledger import TOLERANCE, Ledger, examples


def check_activities(case: Case, schedule: Schedule) -> Iterator[str]:
    """Each names things that exist. The other rules rely on this."""
    for key, done in schedule.activities.items():
        if len(done) != case.periods or not (np.isfinite(done) & (done >= 0)).all():
            yield f"{key}: it needs an amount for each period, none of them negative"
        elif isinstance(key, Purchase) and not (np.isin(done, (0, 1)).all() and done.sum() <= 1):
            yield f"investment {key.investment} is not paid whole and once"
    for pile, destination, material in schedule.reclaims:
        given = case.piles[pile].material if pile in case.piles else None
        is_given = given == material or (given == Material.ORE and material == Material.TCS)
        if not is_given or destination not in case.outlets(pile, Material(material)):
            yield f"destination {destination + 1} cannot take that material from place {pile + 1}"


def check_piles(ledger: Ledger) -> Iterator[str]:
    """A period takes only what the one before left, with the sand of that mix, and leaves no more than fits."""
    case, schedule = ledger.case, ledger.schedule
    for index, pile in case.piles.items():
        history, name = pile_history(case, schedule, index), case.destinations[index].name
        slack = TOLERANCE * history.opening + min(TOLERANCE * case.cuts.rock.max(), 1.0)
        for at in examples(history.taken > history.opening + slack):
            yield f"{name}, period {at + 1}: {history.taken[at]:,.9g} t is reclaimed of {history.opening[at]:,.9g} t"
        sent = sum(
            tonnes for key, tonnes in schedule.reclaims.items() if key.pile == index and key.material == Material.TCS
        )
        made = history.sand * history.taken / np.maximum(history.opening, TOLERANCE)
        for at in examples(sent > made + slack):
            yield f"{name}, period {at + 1}: dykes get more sand than the {made[at]:,.9g} t that its ore leaves"
        for at in examples(history.held > pile.capacity * (1 + TOLERANCE) + slack):
            yield f"{name}, period {at + 1}: it holds {history.held[at]:,.9g} t, with room for {pile.capacity:,.9g} t"


def check_fixed_activities(ledger: Ledger) -> Iterator[str]:
    case, schedule = ledger.case, ledger.schedule
    if case.fixed is None:
        return
    nothing = np.zeros(case.periods)
    for key in {**case.fixed.activities, **schedule.activities}:
        planned, done = (each.activities.get(key, nothing)[: case.fixed_periods] for each in (case.fixed, schedule))
        slack = TOLERANCE * (planned.sum() + (0 if isinstance(key, Purchase) else case.cuts.rock.max()))
        for at in examples(np.abs(planned - done) > slack):
            what = f"investment {key.investment}" if isinstance(key, Purchase) else "what is reclaimed"
            yield f"period {at + 1}: {what} differs from the fixed plan"
