"""Every key of the case file. The checks and the JSON Schema both come from these classes."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from pitplan.files import kinds
from pitplan.files.kinds import BoundByPeriod, ByPeriod, Count, Flag, Name, Names, Number, Positive, SomeNames, Text

VERSION = 1
NOT_SAND = ("bitumen", "fines")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


class Format(Section):
    """How a table is written. Each is worked out from the file when absent."""

    encoding: Text | None = None
    """Such as "cp1250"."""
    delimiter: Annotated[str, kinds.choice(",", ";", "|", "tab", "space")] | None = None
    decimal: Annotated[str, kinds.choice(".", ",")] | None = None
    """The decimal mark. The other one separates thousands."""
    sheet: Name | None = None
    """The sheet of a workbook."""
    part: Name | None = None
    """The file in a zip archive, or the block model in an OMF file."""
    fastest_axis: Annotated[str, kinds.choice("x", "z")] | None = None
    """The axis along which the values of an OMF 1 file run first."""
    header_row: Count | None = None
    """The row that holds the column names, from 1."""
    names: SomeNames | None = None
    """The column names, in order, of a file that has none."""


class Deposit(Section):
    """The rock, and how its files are read."""

    blocks: kinds.Source | None = None
    """The block model. Give this or `cuts`."""
    cuts: kinds.Source | None = None
    """A table of mining-cuts."""
    precedence: kinds.Source | None = None
    """With `cuts`: a table of `cut` and `predecessor`."""
    columns: dict[str, kinds.ColumnName] = {}
    """Role, element or quantity to the file's name for it; false ignores a column that would be recognised."""
    format: Format = Field(default_factory=Format)
    """Of the block model or the cut table."""
    precedence_format: Format = Field(default_factory=Format)
    units: dict[str, Text] = {}
    """`length`, `tonnes`, `density`, `volume`, a share or an element, to its unit where the file marks none."""
    null_values: Names = []
    """Codes for "no value", besides the usual ones."""
    leave_out: dict[str, SomeNames] = {}
    """Column to the values that mark a block as air or not to be mined."""
    density: kinds.Density | None = None
    """Tonnes per cubic metre, for a block model with neither tonnes nor density."""
    block_size: kinds.Size | None = None
    """Of a parent block, in the file's unit of length."""
    origin: kinds.Point | None = None
    """The outer corner of the first block."""
    azimuth: Number | None = None
    """Of the grid's y axis, in degrees clockwise from north."""
    first_index: kinds.Whole | None = None
    """The index of the first block: 0 or 1."""
    benches_from: Annotated[str, kinds.choice("top", "bottom")] | None = None
    """Where the vertical index starts."""
    grid_shape: kinds.Shape | None = None
    """Blocks along x, y and z, for a full grid without coordinates, x running fastest."""
    realisation: Count | None = None
    """Which of several grids in the file to read, from 1."""
    topography: kinds.Drawings = []
    """The ground's surface, as DXF, Surpac strings or a table of points. What is above it is air."""
    as_mined: kinds.Drawings = []
    """The pit as it stands, in the same forms. What is above it has been dug."""
    surface_format: Format = Field(default_factory=Format)
    """Of a table of a surface's points."""
    pushbacks: kinds.Pushbacks | None = None
    """In place of a column: how many to split evenly along `direction`, or outlines, or a file of outlines."""
    pushback_order: Names | None = None
    """Each starts no earlier than the period in which the one before is finished."""
    mine_everything: Flag = False
    whole_cuts: Flag = False
    """A cut is dug in one period or not at all."""
    cut_count: Count | None = None
    min_cut_width: Positive | None = None
    """Metres."""
    max_cut_aspect: Positive | None = None
    """A cut's greatest length over width."""
    cut_seed: kinds.Whole = 0
    slope: kinds.Slope | None = None
    """A pattern, degrees, or degrees by the wall's azimuth."""
    slope_zones: dict[str, kinds.Slope] = {}
    """Rock type, or value of `slope_column`, to its own slope. Other blocks take `slope`."""
    slope_column: Name = ""
    """The column that `slope_zones` goes by. Without `slope_zones`, it holds each block's slope in degrees."""
    direction: kinds.Direction | None = None
    """From and to, or the azimuth that mining advances towards."""
    max_lead: Positive | None = None
    """Metres that a cut may be ahead of an unfinished one on its bench and in its pushback. Needs `direction`."""


class OffLimits(Section):
    """Ground that may be neither dug nor undercut."""

    outline: kinds.Lines = []
    """[x, y] corners in plan, several such lists, or a file of outlines."""
    outside: Flag = False
    """Bars what is outside the outline, as for a lease."""
    setback: Number = 0.0
    """Metres to keep back from the outline."""
    column: Name = ""
    """A column of the block model."""
    values: SomeNames = []
    """The values of that column that are off limits."""


class Design(Section):
    """How a block model becomes a pit that can be worked."""

    pit_limit: kinds.PitLimit | None = None
    """The most valuable pit, in dollars or by TV:BIP. `revenue_factor` chooses a shell of the pit-by-pit table."""
    revenue_factors: kinds.Numbers = []
    """The shells of the pit-by-pit table."""
    pushbacks: Count | None = None
    """How many to draw: along `deposit.direction` if there is one, or else as nested pits."""
    min_width: Positive | None = None
    """Metres that a shovel and its trucks need."""
    max_areas: Count | None = None
    """The most separate places worked in one period."""
    off_limits: dict[str, OffLimits] = {}


class Range(Section):
    """Inclusive limits on one block's grade."""

    min: Number | None = None
    max: Number | None = None


class TcsRule(Section):
    """TCS = ore x (100 - bitumen - fines - water) / 100."""

    water: Number = 0.0


class Materials(Section):
    """A block is ore if it meets `ore`, else OI if it meets `oi`, else waste."""

    ore: dict[str, Range] = {}
    oi: dict[str, Range] = {}
    tcs: TcsRule | None = None


class Mining(Section):
    """Digging, whatever becomes of the rock."""

    cost: ByPeriod = []
    """Dollars per tonne of rock."""
    value_column: Name = ""
    """A column of dollars earned by digging."""
    max_vertical_advance: Count | None = None
    """The most benches that the pit may sink in a period."""
    bench_height: Positive | None = None
    """With `cuts`: metres, to sort them into benches where their z scatters."""


class Product(Section):
    """An element that is sold."""

    price: ByPeriod
    selling_cost: ByPeriod = []
    per: Annotated[str, kinds.choice("tonne", "kilogram", "gram", "pound", "ounce", "barrel")] = "tonne"
    """The amount of product that the price and selling cost are for. The ounce is troy; the barrel is of bitumen."""


class Blend(Section):
    """Limits on the mean grade of all that is received in a period."""

    min: ByPeriod = []
    max: ByPeriod = []


class Intake(Section):
    """The terms on which a destination takes one material."""

    cost: ByPeriod = []
    """Dollars per tonne."""
    recovery: dict[str, kinds.Recovery] = {}
    """Element to the share of it, 0 to 1, that becomes product; or to a curve of `share` by `grade`."""
    grades: dict[str, Blend] = {}
    value_column: Name = ""
    """A column of dollars earned by sending the material here."""


class Stage(Section):
    """A part of a dyke."""

    name: Name
    material: Annotated[str, kinds.choice("oi", "tcs")]
    volume: Number
    """Cubic metres."""


class Dyke(Section):
    """The design of the dyke built at a destination."""

    stages: list[Stage] = []
    """In the order they are built."""
    footprint: Names = []
    """The pushbacks that must be mined out first."""


class Destination(Section):
    """A plant, dyke or waste dump."""

    ore: Intake | None = None
    oi: Intake | None = None
    tcs: Intake | None = None
    waste: Intake | None = None
    from_pushbacks: SomeNames = []
    """The only pushbacks it takes from."""
    dyke: Dyke | None = None
    location: kinds.Point | None = None
    """Where trucks tip, in the deposit's coordinates."""

    def intakes(self) -> dict[str, Intake]:
        offered = {"ore": self.ore, "oi": self.oi, "tcs": self.tcs, "waste": self.waste}
        return {material: intake for material, intake in offered.items() if intake is not None}


class OpeningStock(Section):
    """What a pile holds before the first period."""

    tonnes: Number
    grades: dict[str, Number] = {}
    """Element to its mean grade."""
    tcs: Number | None = None
    """The tonnes of sand that processing all of it would leave. Worked out by `materials.tcs` when absent."""


class Stockpile(Section):
    """A perfectly mixed pile. A period reclaims from what it held at the end of the one before."""

    material: Annotated[str, kinds.choice("ore", "oi")]
    capacity: Number | None = None
    """Tonnes at a period's end."""
    rehandle: ByPeriod = []
    """Dollars for each tonne reclaimed."""
    loss: dict[str, Number] = {}
    """Element to the share of its recovery that is lost in each period on the pile."""
    location: kinds.Point | None = None
    """In the deposit's coordinates."""
    from_pushbacks: SomeNames = []
    """The only pushbacks it takes from."""
    opening: OpeningStock | None = None


class Truck(Section):
    """For reporting truck hours and the fleet. It changes no plan."""

    payload: Positive
    """Tonnes."""
    speed: Positive
    """Kilometres an hour on the flat, over the round trip."""
    fixed_time: Number = 0.0
    """Minutes to queue, load and tip."""
    hours: Positive | None = None
    """That one truck works in a period."""


class Haulage(Section):
    """Trucking to each place that has a `location`. TCS is pumped, not hauled."""

    cost: ByPeriod = []
    """Dollars a tonne-km."""
    climb: Number = 0.0
    """Metres on the flat for each metre of rise."""
    max: BoundByPeriod = []
    """Tonne-km a period."""
    truck: Truck | None = None


class Investment(Section):
    """Capacity that can be bought once, in any period, or never."""

    cost: ByPeriod
    """Dollars, by the period in which it is paid."""
    lead: kinds.Whole = 0
    """Periods from paying to having it."""
    adds: dict[str, Number]
    """The name of a limit, or "haulage", to what is added to its `max` from then on."""


Material = Annotated[str, kinds.choice("rock", "ore", "oi", "tcs", "waste")]


class Measure(Section):
    material: Material | None = None
    """What is counted. With a `column` it may be left out, and is then rock."""
    destinations: SomeNames = []
    """Count only what goes to these."""
    column: Name = ""
    """Count this column, such as truck hours, in place of tonnes."""


class Goal(Measure):
    """achieved + under - over = target."""

    target: ByPeriod
    under: kinds.Penalty | None = None
    """Dollars for each unit short, or "forbidden"."""
    over: kinds.Penalty | None = None
    """Dollars for each unit too many, or "forbidden"."""
    priority: Number | None = None
    """Multiplies the penalties, and ranks the goal when priorities are pre-emptive."""
    by_period: Count | None = None
    """Makes this one goal on the total of periods 1 to N."""
    max_change: ByPeriod = []
    """The most that the amount may rise or fall from one period to the next."""


class Term(Measure):
    """A part of a limit's sum."""

    period: Count | None = None
    """Count in this period alone."""


class Limit(Measure):
    """A hard limit on one measure, or on the sum of `terms`."""

    terms: list[Term] = []
    min: BoundByPeriod = []
    max: BoundByPeriod = []
    total: Flag = False
    """One limit on the life of the mine, in place of one in each period."""


class Densities(Section):
    """Tonnes per cubic metre as placed."""

    oi: Positive | None = None
    tcs: Positive | None = None
    waste: Positive | None = None


class Cell(Section):
    """A tailings cell."""

    dyke: Name = ""
    """The destination whose dyke holds it."""
    capacity: Number | None = None
    """Cubic metres. Or give area, height and freeboard."""
    area: Number | None = None
    """Square metres."""
    height: Number | None = None
    freeboard: Number | None = None
    opens_after: Name = ""
    """The stage that opens it."""
    opening_share: Number | None = None
    """The share of its capacity that it opens with."""
    external: Flag = False
    """It lies outside the pit."""


class FluidTailings(Section):
    """Held = max(0, held before + fines processed x `volume_per_tonne_of_fines` - `treatment`)."""

    volume_per_tonne_of_fines: Number
    """Cubic metres."""
    treatment: ByPeriod = []
    """Cubic metres a period."""
    profile: ByPeriod
    """The most cubic metres that may be held at a period's end."""
    over: kinds.Penalty | None = None
    """Dollars a period for each cubic metre above the profile, or "forbidden"."""
    priority: Number | None = None
    opening: Number = 0.0
    """Cubic metres held before the first period."""


class Tailings(Section):
    """The tailings made so far must fit the room built so far."""

    volume_per_tonne: Number | None = None
    """Cubic metres for each tonne of ore processed. Needed unless `fluid` is all that is given."""
    cells: dict[str, Cell] = {}
    over: kinds.Penalty | None = None
    """Dollars a period for each cubic metre without room, or "forbidden"."""
    priority: Number | None = None
    fluid: FluidTailings | None = None


class Fixed(Section):
    """Re-planning: the first periods stay as they were."""

    periods: Count
    result: Text
    """The folder of the earlier result."""


class CaseFile(Section):
    """A pitplan case."""

    version: Count = 1
    """Of the case-file format."""
    name: kinds.Title = ""
    periods: Count
    discount_rate: Number
    """0.1 is 10% a period."""
    priorities: Annotated[str, kinds.choice("weighted", "preemptive")] | None = None
    discount_penalties: Flag = False
    cash_at_period_start: Flag = False
    """Leaves the first period undiscounted."""
    route_all_ore: Flag = False
    """No ore may be dumped."""
    deposit: Deposit
    design: Design | None = None
    materials: Materials | None = None
    mining: Mining = Field(default_factory=Mining)
    haulage: Haulage | None = None
    products: dict[str, Product] = {}
    destinations: dict[str, Destination] = {}
    stockpiles: dict[str, Stockpile] = {}
    goals: dict[str, Goal] = {}
    limits: dict[str, Limit] = {}
    investments: dict[str, Investment] = {}
    densities: Densities | None = None
    tailings: Tailings | None = None
    fixed: Fixed | None = None

    def sand_rule_for(self, pile: Stockpile) -> TcsRule | None:
        """The rule that gives the sand in a pile's opening stock of ore, if the pile does not."""
        is_needed = pile.material == "ore" and pile.opening is not None and pile.opening.tcs is None
        return self.materials.tcs if is_needed and self.materials and self.deposit.cuts is None else None
