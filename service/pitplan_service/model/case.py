"""A validated case as plain arrays.

Fields mean what they do in case.proto. Here periods count from 0, a value by period has one entry for
each, pushbacks and destinations are indices, and a forbidden side of a goal has an infinite penalty.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.parcels import parcels_of
from pitplan_service.deposit.workings import BlockMap
from pitplan_service.model.schedule import Schedule

BARRED = -1e18  # a value at or below this keeps a cut from a destination
PAPER_DENSITIES = {Material.OI: 2.129, Material.TCS: 2.164, Material.WASTE: 2.1}


@dataclass(frozen=True, eq=False)
class GradeLimit:
    element: str
    low: Floats  # -inf where there is none
    high: Floats  # inf where there is none


@dataclass(frozen=True, eq=False)
class Intake:
    material: Material
    cost: Floats
    recovery: Mapping[str, float] = field(default_factory=dict)
    grades: tuple[GradeLimit, ...] = ()
    value_column: str = ""


@dataclass(frozen=True)
class Stage:
    name: str
    material: Material
    volume: float


@dataclass(frozen=True, eq=False)
class Destination:
    name: str
    intakes: tuple[Intake, ...]
    from_pushbacks: tuple[int, ...] = ()  # empty means all
    stages: tuple[Stage, ...] = ()
    footprint: tuple[int, ...] = ()


@dataclass(frozen=True)
class Measure:
    material: Material
    destinations: tuple[int, ...] = ()  # empty means all
    column: str = ""


@dataclass(frozen=True, eq=False)
class Goal:
    name: str
    measure: Measure
    target: Floats
    under: Floats
    over: Floats
    priority: float = 1.0
    by_period: int = 0  # the number of periods totalled; target and penalties are those of the last of them
    max_change: Floats | None = None  # entry t limits the step from t - 1 to t


@dataclass(frozen=True)
class LimitTerm:
    measure: Measure
    period: int | None = None


@dataclass(frozen=True, eq=False)
class Limit:
    name: str
    terms: tuple[LimitTerm, ...]
    low: Floats  # a single entry when `total`
    high: Floats
    total: bool = False


@dataclass(frozen=True)
class Cell:
    name: str
    capacity: float
    dyke: int | None = None
    opens_after: int = 0  # index of a stage
    opening_share: float = 1.0  # always 1 when no stage follows
    external: bool = False


@dataclass(frozen=True, eq=False)
class Tailings:
    volume_per_tonne: float
    cells: tuple[Cell, ...]
    over: Floats
    priority: float = 1.0


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    periods: int
    discount_rate: float
    cuts: Cuts
    mining_cost: Floats
    net_prices: Mapping[str, Floats]  # element -> price less selling cost
    destinations: tuple[Destination, ...]
    goals: tuple[Goal, ...]
    limits: tuple[Limit, ...] = ()
    pushback_order: tuple[int, ...] = ()
    mine_everything: bool = False
    whole_cuts: bool = False
    mining_value_column: str = ""
    max_vertical_advance: int = 0
    preemptive: bool = False
    discount_penalties: bool = False
    cash_at_period_start: bool = False
    route_all_ore: bool = False
    densities: Mapping[Material, float] = field(default_factory=PAPER_DENSITIES.copy)
    tailings: Tailings | None = None
    fixed_periods: int = 0
    fixed: Schedule | None = None  # the rows of those periods alone
    block_map: BlockMap | None = None  # for block input

    @property
    def discount(self) -> Floats:
        """What a dollar in each period is worth today."""
        years = np.arange(self.periods) + (0.0 if self.cash_at_period_start else 1.0)
        return np.asarray((1.0 + self.discount_rate) ** -years)

    @property
    def priorities(self) -> list[float]:
        """Those above 0, highest first. Each is a level, if priorities are pre-emptive."""
        used = {goal.priority for goal in self.goals} | ({self.tailings.priority} if self.tailings else set())
        return sorted((priority for priority in used if priority > 0), reverse=True)


def on_blocks(case: Case, cuts: Cuts, block_map: BlockMap) -> Case:
    """The case with these cuts of its blocks, and the parcels that the map gives them."""
    index = block_map.parcels
    parcels = None if index is None else parcels_of(block_map.workings.pit, index)
    return replace(case, cuts=replace(cuts, parcels=parcels), block_map=block_map)
