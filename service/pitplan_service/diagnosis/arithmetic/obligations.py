"""What `mine_everything` obliges, and the hard limits that leave no room for it."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.accounts.valuation import measured
from pitplan_service.deposit.cuts import Material
from pitplan_service.diagnosis.arithmetic.bounds import MARGIN, Bound, covers, exceeds, reserves, takers, whole_amounts
from pitplan_service.diagnosis.arithmetic.wording import amount, amount_of, during
from pitplan_service.model.case import Case, Measure


def too_much_to_mine(case: Case, ceilings: list[Bound]) -> Iterator[str]:
    for ceiling in ceilings:
        if not _counts_all(case, ceiling.measure):
            continue
        first, needed = 0, float(whole_amounts(case, ceiling.measure).sum())
        if case.fixed is not None and not ceiling.periods_totalled:
            first, needed = case.fixed_periods, needed - float(measured(case, case.fixed, ceiling.measure).sum())
        allowed = float(ceiling.allows(np.array([first]), np.array([case.periods]))[0])
        if exceeds(needed, allowed + _slack(case, ceiling)):
            when = f"in {case.periods} period{'s' * (case.periods > 1)}"
            if first:
                when = "after the fixed periods"
            yield (
                f"{_obliger(ceiling.measure)} needs {amount(needed, ceiling.measure)}, but {ceiling.label} allows "
                f"{amount(allowed, ceiling.measure)} {when}. One must give {amount(needed - allowed, ceiling.measure)}."
            )


def cut_too_large(case: Case, ceilings: list[Bound]) -> Iterator[str]:
    for ceiling in ceilings:
        if case.whole_cuts and not ceiling.periods_totalled and _counts_all(case, ceiling.measure):
            amounts, allowed = whole_amounts(case, ceiling.measure), float(ceiling.amounts.max())
            if exceeds(amounts.max(), allowed):
                yield (
                    f"whole_cuts needs cut {case.cuts.ids[amounts.argmax()]}, with "
                    f"{amount_of(amounts.max(), ceiling.measure)}, dug in one period, but {ceiling.label} allows "
                    f"at most {amount(allowed, ceiling.measure)}."
                )


def too_deep(case: Case) -> Iterator[str]:
    """Follows the arcs that go up one bench at a time."""
    if not case.max_vertical_advance:
        return
    bench, arcs = case.cuts.benches(), case.cuts.arcs.reshape(-1, 2)
    cut, above = arcs[bench[arcs[:, 0]] == bench[arcs[:, 1]] + 1].T
    deeper, benches = case.cuts.rock > 0, 0
    while deeper.any():
        benches += 1
        deeper = (np.bincount(cut[deeper[above]], minlength=len(case.cuts)) > 0) & (case.cuts.rock > 0)
    if benches > case.max_vertical_advance * case.periods:
        yield (
            f"mine_everything needs the pit to sink {benches} benches, but max_vertical_advance allows "
            f"{case.max_vertical_advance * case.periods} {during(0, case.periods)}."
        )


def nowhere_to_go(case: Case) -> Iterator[str]:
    cuts = case.cuts
    stranded = {}
    if case.route_all_ore:
        stranded["ore"] = cuts.ore * (reserves(case, Measure(Material.ORE)) == 0)
    if takers(case, Measure(Material.WASTE)):
        stranded["waste"] = cuts.waste * (reserves(case, Measure(Material.WASTE)) == 0)
    for material, tonnes in stranded.items():
        if (stuck := np.flatnonzero(tonnes > MARGIN * cuts.rock)).size:
            yield (
                f"mine_everything needs cut {cuts.ids[stuck[0]]} of pushback "
                f"{cuts.pushback_names[cuts.pushback[stuck[0]]]} dug, but no destination takes its {material}."
            )


def _counts_all(case: Case, measure: Measure) -> bool:
    """Whether mining everything makes the measure count the whole of every cut."""
    all_ore = case.route_all_ore and measure.material == Material.ORE and covers(case, measure, Measure(Material.ORE))
    return measure.material == Material.ROCK or (all_ore and not (measure.column and case.cuts.parcels))


def _slack(case: Case, ceiling: Bound) -> float:
    """Little may be left after the fixed periods, so the margin is taken on the whole."""
    return MARGIN * float(whole_amounts(case, ceiling.measure).sum()) if case.fixed_periods else 0.0


def _obliger(measure: Measure) -> str:
    return "mine_everything" if measure.material == Material.ROCK else "mine_everything with route_all_ore"
