"""What lies above each task, found with bit sets: its weight, and the arcs that other arcs already imply."""

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.graph.adjacency import Neighbours, neighbours
from pitplan_service.jit import kernel, step

_WORDS = 16  # ancestors are taken 1,024 at a time, which bounds the memory


def survey_cones(order: Ints, later: Ints, earlier: Ints, weights: Floats) -> tuple[Floats, Flags]:
    """For each row of `weights`, its total over all that each task waits for; and the arcs that a path implies."""
    count, rank = len(order), np.argsort(order)
    by_tail = np.argsort(rank[later], kind="stable")
    before = neighbours(count, rank[later], rank[earlier])
    totals, implied = np.zeros(weights.shape), np.zeros(len(later), np.bool_)
    bits, everything = np.empty((count, _WORDS), np.int64), np.full(_WORDS, -1)
    for lowest in range(0, count, 64 * _WORDS):
        _gather(before, lowest, bits, implied)
        for weight, total in zip(weights, totals, strict=True):
            by_byte = byte_table(weight[order[lowest : lowest + 64 * _WORDS]], _WORDS)
            _weigh_all(bits[lowest:], everything, by_byte, total[lowest:])
    return totals[:, rank], implied[np.argsort(by_tail)]


def byte_table(weight: Floats, words: int) -> Floats:
    """For each byte of a bit set, the weight of each of its 256 patterns."""
    by_bit, table = np.pad(weight, (0, 64 * words - len(weight))).reshape(8 * words, 8), np.zeros((8 * words, 256))
    for bit in range(8):
        table[:, 1 << bit : 2 << bit] = table[:, : 1 << bit] + by_bit[:, bit, None]
    return table


@step
def weigh(bits: Ints, mask: Ints, by_byte: Floats) -> float:
    total = 0.0
    for word in range(len(mask)):
        both = bits[word] & mask[word]
        if both:
            for byte in range(8):
                total += by_byte[8 * word + byte, (both >> 8 * byte) & 255]
    return total


@kernel
def _weigh_all(bits: Ints, mask: Ints, by_byte: Floats, totals: Floats) -> None:
    for node in range(len(totals)):
        totals[node] += weigh(bits[node], mask, by_byte)


@kernel
def _gather(before: Neighbours, lowest: int, bits: Ints, implied: Flags) -> None:
    for node in range(lowest, len(bits)):
        for word in range(_WORDS):
            bits[node, word] = 0
        for arc in range(before.start[node], before.start[node + 1]):
            if before.node[arc] >= lowest:
                for word in range(_WORDS):
                    bits[node, word] |= bits[before.node[arc], word]
        for arc in range(before.start[node], before.start[node + 1]):
            place = before.node[arc] - lowest
            if 0 <= place < 64 * _WORDS:
                implied[arc] = (bits[node, place >> 6] >> (place & 63)) & 1
                bits[node, place >> 6] |= 1 << (place & 63)
