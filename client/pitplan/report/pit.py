"""Where the pit's blocks or cuts lie, and when each is dug."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pitplan.frames.messages import floats, integers
from pitplan.frames.view import ResultView
from pitplan.grid import Lattice

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Pit:
    places: Floats  # rows of (x, y, z) along the grid's own axes
    period: Ints  # 0 is not dug
    pushback: Ints
    size: Floats | None = None  # of a block; None for cuts, of which only centres are known
    azimuth: float = 0.0  # of the y axis
    direction: float | None = None

    def heading(self) -> Floats:
        """The way that mining advances, on the grid's axes. If none was set, the axis that it follows most."""
        if self.direction is not None:
            angle = math.radians(self.direction - self.azimuth)
            return np.array([math.sin(angle), math.cos(angle)]).round(12)
        plan = self.places[:, :2] - self.places[:, :2].mean(axis=0)
        period = np.where(self.period > 0, self.period, self.period.max() + 1)
        trend = (period - period.mean()) @ plan / np.maximum(plan.std(axis=0), 1e-9)
        axis = np.abs(trend).argmax() if trend.any() else np.ptp(plan, axis=0).argmax()
        return np.asarray(np.eye(2)[axis] * (-1 if trend[axis] < 0 else 1))


def pit_of(result: ResultView) -> Pit | None:
    """None if there is nothing to draw."""
    if not result.has_schedule:
        return None
    if result.message.HasField("blocks"):
        return _from_blocks(result)
    cuts = result.message.cuts
    if not (cuts.x and cuts.y and cuts.z):
        return None
    dug = result.schedule.query("material == 'rock'").sort_values("tonnes").drop_duplicates("cut", keep="last")
    period = dug.set_index("cut").period.reindex(list(cuts.id), fill_value=0).to_numpy(np.int64)
    return Pit(np.column_stack([floats(cuts.x), floats(cuts.y), floats(cuts.z)]), period, integers(cuts.pushback))


def _from_blocks(result: ResultView) -> Pit:
    blocks, grid = result.message.blocks, result.message.blocks.grid
    cut = integers(blocks.cut)
    solid = cut >= 0
    centres = np.column_stack([floats(blocks.x), floats(blocks.y), floats(blocks.z)])[solid]
    lattice = Lattice.from_message(grid, tuple(centres[len(centres) // 2]))
    return Pit(
        places=lattice.cell_centres(centres),  # a sub-block takes its parent's place
        period=integers(blocks.period)[solid],
        pushback=integers(result.message.cuts.pushback)[cut[solid]],
        size=np.array(lattice.size),
        azimuth=grid.azimuth,
        direction=blocks.direction if blocks.HasField("direction") else None,
    )
