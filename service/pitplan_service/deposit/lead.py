"""Arcs that keep a face even: a cut waits for all on its bench, in its pushback, that are over a distance behind."""

import numpy as np

from pitplan_service.arrays import Floats, Ints

MOST_ARCS = 20_000_000
LEAD_ALLOWANCE = 1.5  # `max_lead` is between the centres of cuts, so a block may be this many times as far ahead
ROUNDING = 1e-6  # metres: a cut exactly the lead behind is not waited for


class TooManyLeadArcs(ValueError):
    """Thousands of cuts stand abreast, or few of them touch."""

    def __init__(self, count: int) -> None:
        super().__init__(f"This lead needs up to {count:,} arcs, and the limit is {MOST_ARCS:,}.")


def lead_for(lengths: Floats, max_lead: float) -> float:
    """The lead between centres that keeps the blocks of all but the longest cuts within their allowance.

    It is never under half of `max_lead`, which would leave the face no freedom at all.
    """
    return float(np.clip(LEAD_ALLOWANCE * max_lead - np.quantile(lengths, 0.95), max_lead / 2, max_lead))


def lead_arcs(face: Ints, advance: Floats, directional: Ints, max_lead: float) -> Ints:
    """Rows of (cut, predecessor) that, with the `directional` ones, imply the rule for every pair.

    `face` numbers each cut's bench and pushback, and `advance` is its centre's metres along the mining direction.
    A pair gets no arc if it follows from a closer pair, which leaves a cut at most about one for each lane.
    Every arc points backwards on one bench, as the directional ones do, so there is no cycle.
    """
    order = np.lexsort((advance, face))
    place = np.argsort(order)
    touching = place[directional[face[directional[:, 0]] == face[directional[:, 1]]]]
    return order[_arcs_in_order(face[order], advance[order], touching, max_lead)]


def _arcs_in_order(face: Ints, advance: Floats, touching: Ints, max_lead: float) -> Ints:
    """For cuts numbered face by face, from the back to the front."""
    count, (ahead, behind) = len(face), touching.T
    keys = face + 1j * advance  # complex numbers sort by their real part first
    first_held = np.searchsorted(keys, keys + 1j * (max_lead + ROUNDING), side="right")
    face_end = np.searchsorted(face, face, side="right")

    # A cut need hold back only those that the next cut to wait for it does not.
    next_waiting = first_held.copy()
    np.minimum.at(next_waiting, behind, ahead)
    held_by_next = np.minimum(np.append(first_held, count)[next_waiting], face_end)
    cut, predecessor = _ranges(first_held, held_by_next)

    # Nor need it hold back a cut that touches, from the front, either itself or another that it holds back.
    last_touched = np.full(count, -1)
    np.maximum.at(last_touched, ahead, behind)
    is_implied = last_touched[cut] >= first_held[predecessor]
    is_there = np.isin(cut * count + predecessor, ahead * count + behind)
    return np.column_stack([cut, predecessor])[~is_implied & ~is_there]


def _ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every number from each start up to its stop, and which range it came from."""
    lengths = stop - start
    if lengths.sum() > MOST_ARCS:
        raise TooManyLeadArcs(int(lengths.sum()))
    source = np.repeat(np.arange(len(start)), lengths)
    return np.arange(len(source)) + (stop - np.cumsum(lengths))[source], source
