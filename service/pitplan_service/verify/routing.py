"""Rules on where material goes (Eq. 21-25)."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.accounts.rows import quantity_of, rows_of, totals
from pitplan_service.arrays import Flags, Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import BARRED, Case
from pitplan_service.model.schedule import Schedule
from pitplan_service.verify.ledger import TOLERANCE, Ledger, examples


def check_rows(case: Case, schedule: Schedule) -> Iterator[str]:
    """Each row names things that exist. The other rules rely on this."""
    columns = (schedule.period, schedule.cut, schedule.material, schedule.destination, schedule.tonnes)
    if len({len(column) for column in (*columns, schedule.parcel, schedule.dumped)}) > 1:
        yield "the schedule's columns differ in length"
        return
    routed = (schedule.material == Material.ROCK) & (schedule.destination == -1)
    for index, destination in enumerate(case.destinations):
        for intake in destination.intakes:
            routed |= (schedule.material == int(intake.material)) & (schedule.destination == index)
    for sound, fault in (
        ((schedule.period >= 0) & (schedule.period < case.periods), "its period is outside the case"),
        ((schedule.cut >= 0) & (schedule.cut < len(case.cuts)), "there is no such cut"),
        (np.isfinite(schedule.tonnes) & (schedule.tonnes >= 0), "its tonnes are negative or not a number"),
        (_is_own_parcel(case, schedule), "its cut has no such parcel of that material"),
        ((schedule.dumped == 0) | (schedule.material == Material.WASTE), "only waste can say what it dumps"),
        (routed, "its destination does not take its material"),
    ):
        yield from (f"row {row + 1}: {fault}" for row in examples(~sound))


def check_sources(ledger: Ledger) -> Iterator[str]:
    """A destination takes only from its pushbacks, and never from a cut that is barred from it."""
    cuts, schedule = ledger.case.cuts, ledger.schedule
    for index, destination in enumerate(ledger.case.destinations):
        for intake in destination.intakes:
            rows = rows_of(schedule, intake.material, (index,))
            source = schedule.cut[rows]
            if destination.from_pushbacks:
                for row in examples(~np.isin(cuts.pushback[source], destination.from_pushbacks)):
                    yield f"{destination.name} takes nothing from the pushback of cut {cuts.ids[source[row]]}"
            if intake.value_column:
                worth, _ = quantity_of(ledger.case, schedule, rows, intake.material, intake.value_column)
                for row in examples(worth <= BARRED):
                    yield f"cut {cuts.ids[source[row]]} is barred from {destination.name}"


def check_shares(ledger: Ledger) -> Iterator[str]:
    """A cut is dug evenly, and gives only what it holds."""
    cuts, shares = ledger.case.cuts, ledger.shares
    for material in Material:
        for entry in examples((ledger.tonnes[material] > TOLERANCE) & (cuts.tonnes(material)[ledger.cut] <= 0)):
            yield f"{ledger.place(entry)}: it holds no {material.name.lower()}"
    schedule, in_cut = ledger.schedule, {Material.ORE: cuts.ore, Material.OI: cuts.oi, Material.WASTE: cuts.waste}
    is_mix = (schedule.material == Material.WASTE) & (schedule.dumped == 0)
    for part, tonnes in in_cut.items():
        sent = ledger.share_of((schedule.source == part) & ~is_mix, tonnes)
        is_named_above = (ledger.tonnes[part] > TOLERANCE) & (tonnes[ledger.cut] <= 0)
        for entry in examples((sent > shares[Material.ROCK] + TOLERANCE) & ~is_named_above):
            yield f"{ledger.place(entry)}: a larger share of its {part.name.lower()} than of its rock"
    of_cut = schedule.parcel < 0  # parcels differ in their sand, so each has a check of its own
    sand = ledger.share_of(of_cut & (schedule.material == Material.TCS), cuts.tcs)
    for entry in examples(sand > ledger.share_of(of_cut & _is_processed(ledger), cuts.ore) + TOLERANCE):
        yield f"{ledger.place(entry)}: a larger share of its tcs than of its ore"
    if ledger.case.route_all_ore:
        left = (shares[Material.ROCK] > shares[Material.ORE] + TOLERANCE) & (cuts.ore[ledger.cut] > 0)
        yield from (f"{ledger.place(entry)}: ore is dug but not sent" for entry in examples(left))


def check_parcels(ledger: Ledger) -> Iterator[str]:
    """A parcel gives its ore in step with its cut's digging, and its TCS in step with its own ore."""
    schedule, parcels = ledger.schedule, ledger.case.cuts.parcels
    if parcels is None:
        return
    periods, named = ledger.case.periods, schedule.parcel >= 0
    keys, group = np.unique(schedule.parcel[named] * periods + schedule.period[named], return_inverse=True)
    parcel, period = np.divmod(keys, periods)
    entry_keys = ledger.cut * periods + ledger.period
    entry = np.searchsorted(entry_keys, parcels.cut[parcel] * periods + period)
    entry_of_row = np.searchsorted(entry_keys, schedule.cut * periods + schedule.period)

    def share_of_parcel(rows: Flags, material: Material) -> Floats:
        tonnes = schedule.tonnes * rows
        from_cut = totals(entry_of_row, tonnes * ~named, len(entry_keys))[entry]
        share = totals(group, tonnes[named], len(keys)) / np.maximum(parcels.tonnes(material)[parcel], TOLERANCE)
        return share + from_cut / np.maximum(ledger.case.cuts.tonnes(material)[parcels.cut[parcel]], TOLERANCE)

    for material, supply in (
        (Material.ORE, ledger.shares[Material.ROCK][entry]),
        (Material.TCS, share_of_parcel(_is_processed(ledger), Material.ORE)),
    ):
        for at in examples(share_of_parcel(schedule.source == material, material) > supply + TOLERANCE):
            yield f"{ledger.place(entry[at])}: a parcel gives more {material.name.lower()} than it has to give"


def check_dumping_is_named(ledger: Ledger) -> Iterator[str]:
    schedule = ledger.schedule
    if ledger.case.haulage is not None and ((schedule.material == Material.WASTE) & (schedule.dumped == 0)).any():
        yield "waste is hauled, but its rows do not say whether they dump ore, OI or waste"


def check_waste(ledger: Ledger) -> Iterator[str]:
    """Once there is a waste dump, the dumps receive exactly what no plant or dyke does."""
    intakes = (intake for destination in ledger.case.destinations for intake in destination.intakes)
    if not any(intake.material == Material.WASTE for intake in intakes):
        return
    tonnes = ledger.tonnes
    left, dumped = tonnes[Material.ROCK] - tonnes[Material.ORE] - tonnes[Material.OI], tonnes[Material.WASTE]
    for entry in examples(np.abs(left - dumped) > TOLERANCE * ledger.case.cuts.rock[ledger.cut]):
        yield f"{ledger.place(entry)}: {left[entry]:,.9g} t is left to dump, but dumps receive {dumped[entry]:,.9g} t"


def check_fixed_periods(ledger: Ledger) -> Iterator[str]:
    """The first periods are those of the earlier plan."""
    case = ledger.case
    if not case.fixed_periods or case.fixed is None:
        return
    parcels = len(case.cuts.parcels or ()) * bool((case.fixed.parcel >= 0).any())  # an earlier plan may name none
    shape = (case.fixed_periods, len(case.cuts), max(Material) + 1, len(case.destinations) + 1, parcels + 1)
    keys, signed = [], []
    for plan, sign in ((ledger.schedule, 1), (case.fixed, -1)):
        rows = plan.period < case.fixed_periods
        index = (plan.period[rows], plan.cut[rows], plan.material[rows], plan.destination[rows] + 1)
        parcel = (plan.parcel[rows] + 1) * (plan.material[rows] != Material.WASTE)
        keys.append(np.ravel_multi_index((*index, parcel * bool(parcels)), shape))
        signed.append(sign * plan.tonnes[rows])
    distinct, group = np.unique(np.concatenate(keys), return_inverse=True)
    change = totals(group, np.concatenate(signed), len(distinct))
    period, cut, material, _, _ = np.unravel_index(distinct, shape)
    for entry in examples(np.abs(change) > TOLERANCE * case.cuts.rock[cut]):
        yield (
            f"cut {case.cuts.ids[cut[entry]]}, period {period[entry] + 1}: "
            f"its {Material(int(material[entry])).name.lower()} differs from the fixed plan by {change[entry]:,.9g} t"
        )


def _is_own_parcel(case: Case, schedule: Schedule) -> Flags:
    owner = np.append([] if case.cuts.parcels is None else case.cuts.parcels.cut, -1)
    is_own = owner[schedule.parcel.clip(-1, len(owner) - 1)] == schedule.cut
    return np.asarray((schedule.parcel == -1) | (is_own & np.isin(schedule.source, (Material.ORE, Material.TCS))))


def _is_processed(ledger: Ledger) -> Flags:
    schedule = ledger.schedule
    return np.asarray((schedule.material == Material.ORE) & ~np.isin(schedule.destination, list(ledger.case.piles)))
