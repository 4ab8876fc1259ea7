"""Rules on what is dug, and in what order (Eq. 26-32)."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.accounts.rows import rows_of, totals
from pitplan_service.deposit.cuts import DYKE_MATERIALS, Material
from pitplan_service.verify.ledger import TOLERANCE, Ledger, examples


def check_reserves(ledger: Ledger) -> Iterator[str]:
    """No cut is dug twice; where the case asks, each is finished, or dug in one go."""
    case, share = ledger.case, ledger.shares[Material.ROCK]
    dug = totals(ledger.cut, share, len(case.cuts))
    for cut in examples(dug > 1 + TOLERANCE):
        yield f"cut {case.cuts.ids[cut]} is dug {dug[cut]:.7g} times over"
    if case.mine_everything:
        for cut in examples(ledger.finish == case.periods):
            yield f"cut {case.cuts.ids[cut]} is not finished, but everything must be mined"
    if case.whole_cuts:
        for entry in examples((share > TOLERANCE) & (share < 1 - TOLERANCE)):
            yield f"{ledger.place(entry)}: {share[entry]:.7g} of it is dug, but cuts must be dug whole"


def check_precedence(ledger: Ledger) -> Iterator[str]:
    cuts = ledger.case.cuts
    cut, predecessor = cuts.arcs.reshape(-1, 2).T
    for arc in examples(ledger.start[cut] < ledger.finish[predecessor]):
        yield f"cut {cuts.ids[cut[arc]]} starts before cut {cuts.ids[predecessor[arc]]} is finished"


def check_pushback_order(ledger: Ledger) -> Iterator[str]:
    """Each pushback waits for all those before it, so an empty one breaks no chain."""
    cuts, order = ledger.case.cuts, ledger.case.pushback_order
    start, finish = np.full(len(cuts.pushback_names), ledger.case.periods), ledger.pushback_finish()
    np.minimum.at(start, cuts.pushback, ledger.start)
    if not order:
        return
    last = order[0]
    for pushback in order[1:]:
        if start[pushback] < finish[last]:
            names = cuts.pushback_names
            yield f"pushback {names[pushback]} starts before pushback {names[last]} is finished"
        if finish[pushback] >= finish[last]:
            last = pushback


def check_vertical_advance(ledger: Ledger) -> Iterator[str]:
    """A cut starts after the period that finishes any cut that it waits for, the limit or more benches up."""
    case, most = ledger.case, ledger.case.max_vertical_advance
    if not most:
        return
    bench, has_rock = case.cuts.benches(), case.cuts.rock > 0
    start = np.where(has_rock, ledger.start, ledger.finish)
    cut, predecessor = case.cuts.arcs.reshape(-1, 2).T
    # Precedence holds, so a path that sinks too far is dug within one period from end to end.
    same_period = (start[cut] < case.periods) & (start[cut] <= ledger.finish[predecessor])
    cut, predecessor = cut[same_period], predecessor[same_period]
    passes_on = start[predecessor] >= ledger.finish[predecessor]
    no_bench = bench.max(initial=0) + 1
    own_bench = np.where(has_rock, bench, no_bench)
    top = np.full(len(bench), no_bench)  # the highest bench from which a path sinks to each cut in its first period
    while True:
        reached = np.minimum(own_bench[predecessor], np.where(passes_on, top[predecessor], no_bench))
        if (reached >= top[cut]).all():
            break
        np.minimum.at(top, cut, reached)
    for early in examples(has_rock & (bench - top >= most)):
        yield f"cut {case.cuts.ids[early]}, period {ledger.start[early] + 1}: the pit sinks more than {most} benches"


def check_footprints(ledger: Ledger) -> Iterator[str]:
    """An in-pit dyke waits for the ground it stands on."""
    case, schedule = ledger.delivered
    for index, dyke in enumerate(case.destinations):
        if not dyke.footprint:
            continue
        clear = ledger.pushback_finish()[list(dyke.footprint)].max()
        for material in DYKE_MATERIALS:
            rows = rows_of(schedule, material, (index,))
            real = schedule.tonnes[rows] > TOLERANCE * case.cuts.tonnes(material)[schedule.cut[rows]]
            first = schedule.period[rows][real].min(initial=case.periods)
            if first < clear:
                yield f"{dyke.name}, period {first + 1}: {material.name} arrives before its footprint is mined out"
