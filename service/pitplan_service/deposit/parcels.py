"""Grade classes of ore, and the parcels that they divide each cut into."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cuts import Parcels
from pitplan_service.deposit.totals import grades_by, total_by

# Where one class ends and the next begins, as shares of the ore that pays, from the poorest. A cut-off falls among the
# poorer ore, so the classes are narrower there.
CLASS_ENDS = (0.06, 0.13, 0.21, 0.31, 0.45, 0.65)
CLASSES = len(CLASS_ENDS) + 2  # the first is the ore that does not pay for its processing


class ParcelIndex(NamedTuple):
    """Parcels are in the order of their cuts, and then of their classes."""

    of_row: Ints  # -1 for a block with no ore
    cut: Ints
    grade_class: Ints


def grade_classes(ore: Floats, margin: Floats) -> Ints:
    """By row, from 1; 0 with no ore. `margin` is the dollars that a row's ore gains by being processed."""
    classes, pays = (ore > 0).astype(np.int64), (ore > 0) & (margin > 0)
    if pays.any():
        per_tonne = margin[pays] / ore[pays]
        ends = np.quantile(per_tonne, CLASS_ENDS, weights=ore[pays], method="inverted_cdf")
        classes[pays] = 2 + np.searchsorted(ends * (1 + 1e-9), per_tonne)
    return classes


def index_parcels(blocks: Blocks, block_cut: Ints, grade_class: Ints) -> ParcelIndex | None:
    """None if there is no ore."""
    rows = np.flatnonzero((block_cut >= 0) & (blocks.ore > 0))
    if not len(rows):
        return None
    of_row = np.full(len(blocks), -1)
    keys, of_row[rows] = np.unique(block_cut[rows] * (CLASSES + 1) + grade_class[rows].clip(min=1), return_inverse=True)
    return ParcelIndex(of_row, *np.divmod(keys, CLASSES + 1))


def parcels_of(blocks: Blocks, index: ParcelIndex) -> Parcels:
    return Parcels(
        cut=index.cut,
        ore=total_by(index.of_row, blocks.ore),
        tcs=total_by(index.of_row, blocks.tcs),
        grades=grades_by(blocks, index.of_row),
        quantities={name: total_by(index.of_row, amounts) for name, amounts in blocks.quantities.items()},
    )
