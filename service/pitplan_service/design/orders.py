"""Orders in which a pit might be dug. The start of any of them is a pit, and so a candidate for a pushback."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.design.cell_graph import CellGraph
from pitplan_service.design.pace import Content, Pace
from pitplan_service.design.shells import nested_shells

TIME_PRICES = np.geomspace(8.0, 0.1, 31)  # as multiples of what the whole pit earns in a period
TILT = 1.0  # time costs e times as much at the far side of the pit as at the near side


def orders_by_value(graph: CellGraph, content: Content, pace: Pace, metres: Floats, sides: int) -> list[Ints]:
    """Each gives every cell its rank. The first goes outwards from the best ground; the others start from a side.

    Shells alone make rings, which are often too thin to work, and one shell can hold most of a pit. Tilting the
    shells towards a side gives crescents instead.
    """
    plan = graph.index[:2].T * metres[:2]
    shell = _shells(graph, content, pace, np.ones(len(graph)))
    best = shell == shell.min()
    centre = np.average(plan[best], axis=0, weights=content.margin[best] + 1e-9)
    orders = [_ranks(graph, shell, np.hypot(*(plan - centre).T))]
    for bearing in np.arange(sides) * 2 * np.pi / max(sides, 1):
        advance = plan @ [np.sin(bearing), np.cos(bearing)]
        across = (advance - advance.mean()) / (np.ptp(advance) or 1.0)
        orders.append(_ranks(graph, _shells(graph, content, pace, np.exp(TILT * across)), advance))
    return orders


def _shells(graph: CellGraph, content: Content, pace: Pace, tilt: Floats) -> Ints:
    """The best pits when the time that a cell takes in the mine and in the plant must be paid for."""
    digging, milling = content.rock / pace.mine, content.ore / pace.plant
    earnings = max(content.value.sum(), 0.1 * np.abs(content.value).sum()) / (digging.sum() + milling.sum() or 1.0)

    def value_in(shell: Ints) -> Floats:
        price = earnings * TIME_PRICES[shell] * tilt
        return np.asarray(content.base - price * digging + (content.margin - price * milling).clip(min=0.0))

    return nested_shells(graph, len(TIME_PRICES), value_in)


def _ranks(graph: CellGraph, shell: Ints, distance: Floats) -> Ints:
    """Within a shell, the nearest first, and higher before lower."""
    return np.argsort(np.lexsort((graph.delayed(distance), shell)))
