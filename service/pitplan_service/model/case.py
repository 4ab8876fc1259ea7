"""A validated case as plain arrays.

Fields mean what they do in case.proto. Here periods count from 0, a value by period has one entry for
each, pushbacks and destinations are indices, and a forbidden side of a goal has an infinite penalty.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.parcels import parcels_of
from pitplan_service.deposit.workings import BlockMap
from pitplan_service.model.problem import RowName
from pitplan_service.model.schedule import Schedule

BARRED = -1e18  # a value at or below this keeps a cut from a destination
HAULAGE = "haulage"  # the name by which an investment adds to its limit
PAPER_DENSITIES = {Material.OI: 2.129, Material.TCS: 2.164, Material.WASTE: 2.1}


@dataclass(frozen=True, eq=False)
class GradeLimit:
    element: str
    low: Floats  # -inf where there is none
    high: Floats  # inf where there is none


@dataclass(frozen=True, eq=False)
class RecoveryCurve:
    recovered_grade: str  # the name under which the deposit holds grade x share, since that must be averaged as one
    grade: Floats
    share: Floats

    def recovered(self, grade: Floats) -> Floats:
        return grade * np.interp(grade, self.grade, self.share)


@dataclass(frozen=True, eq=False)
class Intake:
    material: Material
    cost: Floats
    recovery: Mapping[str, float] = field(default_factory=dict)
    grades: tuple[GradeLimit, ...] = ()
    value_column: str = ""
    curves: Mapping[str, RecoveryCurve] = field(default_factory=dict)  # `recovery` is 1 for these elements

    def products(self) -> list[tuple[str, str, float]]:
        """Each element that is recovered, the grade that its product is worked out from, and the share of that."""
        return [
            (element, self.curves[element].recovered_grade if element in self.curves else element, share)
            for element, share in self.recovery.items()
        ]


@dataclass(frozen=True)
class Stage:
    name: str
    material: Material
    volume: float


@dataclass(frozen=True, eq=False)
class Stock:
    tonnes: float = 0.0
    tcs: float = 0.0
    grades: Mapping[str, float] = field(default_factory=dict)  # recovered grades too


@dataclass(frozen=True, eq=False)
class Stockpile:
    material: Material
    rehandle: Floats
    capacity: float = np.inf
    loss: Mapping[str, float] = field(default_factory=dict)
    opening: Stock = field(default_factory=Stock)


@dataclass(frozen=True, eq=False)
class Destination:
    name: str
    intakes: tuple[Intake, ...]
    from_pushbacks: tuple[int, ...] = ()  # empty means all
    stages: tuple[Stage, ...] = ()
    footprint: tuple[int, ...] = ()
    location: tuple[float, float, float] | None = None
    pile: Stockpile | None = None  # it then has one free intake, of the pile's material

    def intake_of(self, material: Material) -> Intake | None:
        return next((intake for intake in self.intakes if intake.material == material), None)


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
class FluidTailings:
    volume_per_tonne_of_fines: float
    treatment: Floats
    profile: Floats
    over: Floats
    priority: float = 1.0
    opening: float = 0.0


@dataclass(frozen=True)
class Truck:
    payload: float
    speed: float
    fixed_time: float
    hours: float


@dataclass(frozen=True, eq=False)
class Haulage:
    cost: Floats
    high: Floats
    climb: float = 0.0
    metres_per_unit: float = 1.0
    truck: Truck | None = None

    def kilometres(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """From a point, or from rows of points."""
        offset = np.subtract(end, start) * self.metres_per_unit
        metres = np.hypot(offset[..., 0], offset[..., 1]) + self.climb * offset[..., 2].clip(min=0)
        return np.asarray(metres / 1000)


def haul_column(material: Material, destination: str) -> str:
    """The quantity that holds the tonne-km of hauling a cut's ore, OI or waste there."""
    return f"tonne-km of {material.name.lower()} to {destination}"


@dataclass(frozen=True, eq=False)
class Investment:
    name: str
    cost: Floats
    lead: int
    adds: Mapping[str, float]  # by the name of a limit, or HAULAGE


@dataclass(frozen=True, eq=False)
class Reclaiming:
    """How the rules stand in for mixing, which is not linear. It bears on no schedule's value or validity."""

    shares: Mapping[int, Floats] = field(default_factory=dict)  # by pile: period x outlet, of what it holds; else 0
    is_relaxed: bool = False  # in their place, let each tonne choose when and where it leaves
    around: Schedule | None = None  # let the shares change by up to `step`, to first order about this schedule
    step: float = 0.0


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
    haulage: Haulage | None = None
    investments: tuple[Investment, ...] = ()
    fluid: FluidTailings | None = None
    reclaiming: Reclaiming = field(default_factory=Reclaiming)
    price_hints: Mapping[RowName, float] = field(default_factory=dict)  # from other cuts; a bound starts from them

    @property
    def discount(self) -> Floats:
        """What a dollar in each period is worth today."""
        years = np.arange(self.periods) + (0.0 if self.cash_at_period_start else 1.0)
        return np.asarray((1.0 + self.discount_rate) ** -years)

    @property
    def priorities(self) -> list[float]:
        """Those above 0, highest first. Each is a level, if priorities are pre-emptive."""
        used = {rule.priority for rule in (*self.goals, self.tailings, self.fluid) if rule is not None}
        return sorted((priority for priority in used if priority > 0), reverse=True)

    @property
    def piles(self) -> dict[int, Stockpile]:
        """By their index among the destinations."""
        return {index: place.pile for index, place in enumerate(self.destinations) if place.pile is not None}

    def outlets(self, pile: int, material: Material | None = None) -> list[int]:
        """The destinations that may take from a pile: its own material, or else its sand."""
        sources = set(self.destinations[pile].from_pushbacks or range(len(self.cuts.pushback_names)))
        return [
            index
            for index, place in enumerate(self.destinations)
            if place.pile is None and place.intake_of(material or self.piles[pile].material) is not None
            if not place.from_pushbacks or sources <= set(place.from_pushbacks)
        ]

    def kilometres_between(self, pile: int, destination: int) -> float:
        start, end = self.destinations[pile].location, self.destinations[destination].location
        return float(self.haulage.kilometres(start, end)) if self.haulage and start and end else 0.0


def on_blocks(case: Case, cuts: Cuts, block_map: BlockMap) -> Case:
    """The case with these cuts of its blocks, and the parcels that the map gives them."""
    index = block_map.parcels
    parcels = None if index is None else parcels_of(block_map.workings.pit, index)
    return replace(case, cuts=replace(cuts, parcels=parcels), block_map=block_map)
