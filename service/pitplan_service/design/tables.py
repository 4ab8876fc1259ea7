"""What a planner reads of a design: the pit before and after smoothing, the shells, and the pushbacks."""

import numpy as np

from pitplan_service.accounts.tables.table import Table, ratio, stack
from pitplan_service.arrays import Floats, Ints
from pitplan_service.design.pace import Content, Pace
from pitplan_service.design.pit import Pit
from pitplan_service.design.rules import PitLimit
from pitplan_service.design.site import Site
from pitplan_service.design.values import bitumen_in_place, rock_volume


def pit_table(site: Site, pit: Pit, limit: PitLimit) -> Table:
    """The exact pit, what smoothing added to it and took from it, and the pit that is scheduled."""
    parts = {"exact": pit.exact, "added": pit.final & ~pit.exact, "removed": pit.exact & ~pit.final, "final": pit.final}
    amounts = _amounts(site) | _measure(site, pit, limit)
    rows = ({"pit": name} | {key: each[part].sum() for key, each in amounts.items()} for name, part in parts.items())
    cramped = [amounts["rock"][part & ~site.squares.roomy(part)].sum() for part in (pit.exact, pit.final)]
    exact, final = cramped if site.min_width else (np.nan, np.nan)
    table = _with_ratios(stack(rows))
    return table | {"cramped": np.array([exact, np.nan, np.nan, final]) / np.asarray(table["rock"]).clip(min=1e-9)}


def pit_by_pit(site: Site, pit: Pit, limit: PitLimit, pace: Pace) -> Table:
    """A row for each shell, with all that is inside it, valued at a factor of 1."""
    count = len(pit.factors)
    amounts = _amounts(site) | _measure(site, pit, limit)
    totals = {
        key: np.cumsum(np.bincount(pit.shell, each, count + 1)[:count], dtype=np.float64)
        for key, each in amounts.items()
    }
    depth = site.graph.index[2].max() - site.graph.index[2]
    benches, bench = np.unique(depth, return_inverse=True)
    panels = site.content().by(pit.shell * len(benches) + bench, (count + 1) * len(benches))
    pace = pace.for_pit(totals["rock"][pit.chosen])
    best, worst = np.array([_best_and_worst(panels, shell + 1, len(benches), pace) for shell in range(count)]).T
    table: Table = {"shell": np.arange(1.0, count + 1), "revenue_factor": pit.factors}
    if limit.tv_bip is not None:
        table["tv_bip_limit"] = pit.factors * limit.tv_bip
    return _with_ratios(table | totals) | {
        "life": np.array([pace.life(rock, ore) for rock, ore in zip(totals["rock"], totals["ore"], strict=True)]),
        "npv_best": best,
        "npv_worst": worst,
        "chosen": (np.arange(count) == pit.chosen) * 1.0,
    }


def pushback_table(pit: Site, pushback: Ints, names: tuple[str, ...]) -> Table:
    """`cramped` is the share of a pushback's tonnes that has no room within it. `buried` is the share that cannot be
    reached from the surface through it.
    """
    amounts = _amounts(pit)
    totals = {key: np.bincount(pushback, each, len(names)).astype(np.float64) for key, each in amounts.items()}
    cramped, pieces = np.zeros((2, len(names)))
    for number in np.unique(pushback):
        own = pushback == number
        squares, everything = pit.squares.subset(own), np.ones(own.sum(), np.bool_)
        cramped[number] = amounts["rock"][own][~squares.roomy(everything)].sum()
        pieces[number] = squares.pieces(everything, pit.gap).max()
    table: Table = {"pushback": list(names)}
    buried = np.bincount(pushback, amounts["rock"] * ~pit.graph.daylit(pushback), len(names)).astype(np.float64)
    shares: Table = {"cramped": ratio(cramped, totals["rock"]), "buried": ratio(buried, totals["rock"])}
    return _with_ratios(table | totals) | shares | {"pieces": pieces}


def _amounts(site: Site) -> dict[str, Floats]:
    content = site.content()
    return {
        "blocks": site.total(np.ones(len(site.blocks))),
        "rock": content.rock,
        "ore": content.ore,
        "cash": content.value,
    }


def _measure(site: Site, pit: Pit, limit: PitLimit) -> dict[str, Floats]:
    """`value` is what the pit limit maximises."""
    if limit.tv_bip is None:
        return {"value": pit.value}
    volume, bitumen = rock_volume(site.blocks, site.cells), bitumen_in_place(site.blocks)
    return {"value": pit.value, "volume": site.total(volume), "bitumen_in_place": site.total(bitumen)}


def _with_ratios(table: Table) -> Table:
    rock, ore = np.asarray(table["rock"]), np.asarray(table["ore"])
    ratios: Table = {"strip_ratio": ratio(rock - ore, ore)}
    if "volume" in table:
        ratios["tv_bip"] = ratio(np.asarray(table["volume"]), np.asarray(table["bitumen_in_place"]))
    return table | ratios


def _best_and_worst(panels: Content, shells: int, benches: int, pace: Pace) -> tuple[float, float]:
    """Shell after shell, and bench after bench right across the pit."""
    in_pit = panels.at(np.arange(shells * benches))
    return pace.npv(in_pit), pace.npv(in_pit.by(np.arange(shells * benches) % benches, benches))
