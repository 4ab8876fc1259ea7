"""Every tuning constant of the search. None bears on whether a schedule is valid or a bound is true.

Two units recur. A *stake* is the dollars that one typical task moves, penalties included. A *shift* is about what
moving one task by one period gains or loses at the current prices.
"""

from dataclasses import dataclass, field, fields
from typing import NamedTuple


class MoveOdds(NamedTuple):
    """Chances in 256."""

    reroute: int  # that a move only gives a task its best routes
    cone: int  # that a shift takes along the tasks in its way
    swap: int  # that another task crosses the same boundary the other way


@dataclass(frozen=True)
class Cooling:
    """One annealing run. Temperatures and stiffness are in dollars, once `in_units_of` has scaled them."""

    sweeps: int  # each proposes about one move for every task
    hot: float
    cold: float
    softest: float  # the stiffness of the rounded penalties at the start
    stiffening: float = 1.0  # how many times stiffer they end
    rate: float = 0.02  # of the multipliers' change, each sweep
    odds: MoveOdds = MoveOdds(reroute=8, cone=8, swap=200)  # noqa: RUF009 - a named tuple is immutable

    def in_units_of(self, unit: float) -> "Cooling":
        scaled = self.hot * unit, self.cold * unit, self.softest * unit
        return Cooling(self.sweeps, *scaled, self.stiffening, self.rate, self.odds)


@dataclass(frozen=True)
class _Checked:
    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if isinstance(value, int | float) and not value > 0:
                raise ValueError(f"{name} is {value}, but must be above 0")
            if name.endswith(("_share", "_odds")) and value > 1:
                raise ValueError(f"{name} is {value}, but is a share of at most 1")
            if name.endswith("_range") and not 0 < value[0] <= value[1]:
                raise ValueError(f"{name} is {value}, but must run upwards from above 0")


@dataclass(frozen=True)
class AnnealingParameters(_Checked):
    """No one setting suits every part of a mine, so each refining run draws its own from the ranges."""

    # In stakes, as these runs start with no prices.
    first_plan: Cooling = field(default=Cooling(500, 0.3, 0.003, 0.02, rate=0.1, odds=MoveOdds(16, 0, 128)))
    repair: Cooling = field(default=Cooling(1000, 0.02, 0.002, 0.02, rate=0.1))  # of an earlier schedule
    nearest_plan: Cooling = field(default=Cooling(1000, 1.0, 0.01, 0.1, rate=0.1))  # of an infeasible case
    # In shifts.
    dive_heat_range: tuple[float, float] = 0.05, 3
    reheat_range: tuple[float, float] = 0.1, 4
    second_chance_heat_range: tuple[float, float] = 0.1, 1
    recombining_heat_range: tuple[float, float] = 0.03, 1
    softest_range: tuple[float, float] = 0.004, 0.1
    stiffest_range: tuple[float, float] = 0.5, 3
    warmest_end: float = 0.03
    least_cooling: float = 15  # the first temperature over the last
    whole_cut_chill: float = 15  # divides the heat: what heat undoes among whole cuts, no LP will put right
    whole_cut_stiffening_range: tuple[float, float] = 0.3, 8  # multiplies the stiffness; goals need the high end
    sweeps_range: tuple[int, int] = 1000, 5000
    full_heat_sweeps: int = 1500  # a shorter run gets less heat
    quick_sweeps: int = 1000  # for the first dive from a relaxed plan
    most_work: float = 1e8  # sweeps x (tasks + arcs / 8), in one run
    temperatures: int = 50
    least_stiffness: float = 0.1  # over the temperature: a row then strays by about three cuts
    hardening_decades: int = 12  # by which the penalties stiffen at the end, for whole cuts
    decades_per_period: int = 3  # by which each period's hardening trails that of the one before


@dataclass(frozen=True)
class PolishingParameters(_Checked):
    rerouted: int = 1200  # of the tasks that cannot move, how many may still change their routes in one LP
    nodes: int = 200  # when events move too, which makes it a MIP
    least_gain: float = 1e-3  # in stakes, for another round
    hoped_for_gain: float = 3  # from all the rounds to come, over that from the last one
    eagerness: float = 1e-4  # in stakes: the reward for doing work early, which leaves later moves more room
    effort_while_invalid: int = 3  # multiplies the rounds and `rerouted`


@dataclass(frozen=True)
class DivingParameters(_Checked):
    node_share: float = 0.25  # of the nodes that a sized pit gets for the bound
    greedy_branches: int = 100  # taken after those, towards a true pit
    matching_tries: int = 5  # at a pit that holds what the relaxed plan's does of each measure
    order_spread: float = 1.0  # the log of the factor on each boundary's stake has this standard deviation
    always_follow_above: int = 5000  # tasks; a larger dive keeps what the relaxed plan has decided, to stay quick
    follow_odds: float = 0.5  # that a smaller one does
    critical_range: tuple[float, float] = 0.05, 0.7  # of the highest stake: annealing may not disturb such a boundary
    pin_odds: float = 0.4  # that this is enforced


@dataclass(frozen=True)
class ImprovingParameters(_Checked):
    span_lengths: tuple[tuple[int, int], ...] = (2, 3), (4, 5), (6, 9)  # in periods: short, medium and long
    fruitless_dives: int = 2  # each new relaxed plan is followed at once, until this many in a row bring nothing
    dive_odds: float = 0.01  # after that
    reheat_odds: float = 0.28
    minor_reheat_odds: float = 0.12
    own_prices_odds: float = 0.07
    relax_and_dive_odds: float = 0.06
    recombine_odds: float = 0.08
    polish_odds: float = 0.02
    following_odds: float = 0.36
    pin_each_odds: float = 0.3  # for each critical boundary, that a reheat leaves it as it is
    second_chance_odds: float = 0.15  # for a fresh plan that is not a close rival, which always has one
    close_loss: float = 1.5  # in tasks across the boundary with most at stake: the most that a close rival loses by
    least_difference: float = 15  # in the same: the least by which its pits differ
    length_odds: float = 0.14  # for each of those ranges
    between_gates_odds: float = 0.55
    out_of_step_odds: float = 0.3
    least_lead: float = 3  # in typical cuts, for a boundary to be out of step with the relaxed plan's
    tries_per_gate_timing: int = 2
    polishing_rounds: int = 8
    held_gate_odds: float = 0.8  # a gate that moves upsets two pushbacks, which seldom pays
    idle_share: float = 0.25  # of its odds, that a neighbourhood keeps while it gains nothing
    relaxing_steps: int = 5  # of the bound, on a span's own relaxation
    most_differences: int = 400  # tasks, for a MIP to choose between two plans
    notable_share: float = 1e-4  # of the score: a smaller gain does not count as progress


@dataclass(frozen=True)
class ChallengeParameters(_Checked):
    stalled_tries: int = 60  # the best plan stands still if so many tries
    stall_share: float = 0.02  # have closed less than this of the gap
    challenger_tries: int = 20  # a challenger is given up if so many tries
    catching_up_share: float = 0.3  # have gained less than this of what it still lacks
    first_odds: float = 0.7  # that a try goes to the challenger
    after_loss_share: float = 0.7  # of those odds, kept after each challenger that loses
    least_odds: float = 0.25


@dataclass(frozen=True)
class BoundParameters(_Checked):
    pricing_steps: int = 30  # in one turn
    rough: float = 1e-2  # the first tolerance on the prices, as a share of the bound
    fine: float = 1e-5  # and the last
    event_tolerance: float = 3e-3  # at which an event with cash is branched on
    gap_share: float = 0.02  # prices and planes are refined until they could close no more than this of the gap
    widest_gap: float = 0.03  # a wider gap counts as this
    plane_share: float = 0.1  # of the tolerance, by which a plane must be broken to be added
    most_tasks_in_tree: int = 2_000_000  # summed over its leaves, which bounds the memory
    most_arcs_for_two_leaves: float = 2e7  # in a timeline: beyond this, one thread at a time holds one
    spare_columns: int = 120  # that the master LP keeps beyond one for each row
    first_smoothing_share: float = 0.8
    least_nodes_for_corridor: int = 20_000  # a smaller closure takes no longer than the master LP
    corridor_share: float = 0.3  # of the nodes, at most
    corridor_trace_share: float = 0.01  # a corridor leaves out the periods in which the mix does less of a task
    corridor_rest_share: float = 0.4  # of how far its bound is below the true one: it is solved no closer than that
    latest_plans: int = 2  # from the whole windows, that a corridor holds
    corridor_steps: int = 100
    first_corridor_tolerance: float = 3e-3
    most_idle_rounds: int = 3  # for which a plane with no price is kept
    hull_tries: int = 4  # for each boundary and round, at a plane that points away from the pits found
    boundaries_in_a_plane: int = 2  # at most, and only under lags
    rest_when_branching: int = 4  # rounds without planes, for a boundary that gave little; before that it is one
    pits_kept: int = 20  # for each boundary
    rounds_before_gates: int = 1  # of planes, which every leaf then inherits
    divided_gate_share: float = 0.1  # a gate with this much on each side of a boundary is branched on before cuts
    least_tasks_for_eras: int = 500  # a smaller problem's own tree is quick enough
    largest_era_share: float = 0.9  # of the tasks: with more in one era, nothing is gained by dividing
    era_turns: int = 10  # while the eras give the better bound, the undivided tree has one step in this many
    deepening_share: float = 0.1  # of the tolerance, by which doubling a sized pit's nodes must lower its bound
    deepest_pit: float = 64  # times the usual nodes, for a sized pit whose bound keeps falling
    dearest_plane: float = 100  # in stakes
    most_open_tasks: int = 25_000  # in a sized pit; the bit sets of more take too much memory
    pit_work: int = 1_000_000  # tasks and arcs, summed over the nodes of one sized pit
    pit_nodes: int = 400


@dataclass(frozen=True)
class SharingParameters(_Checked):
    """How the time is shared between the bound, the plan and the whole model."""

    bound_share_range: tuple[float, float] = 0.2, 0.5  # of all threads' time, by what each side has gained lately
    plan_worth: float = 3  # a dollar on the plan counts for this many off the bound
    urgent_bound_share: float = 0.7
    urgent_rounds: int = 3  # of planes, for which the bound has that share
    level_steps: int = 3  # for the bounds on pre-emptive levels, to each one for the objective
    stalled_tries: int = 30
    whole_model_slots: int = 8000  # up to this many tasks times periods, HiGHS can make headway on the whole model
    cplex_share: float = 0.3  # of the time, for the whole model under a full licence


@dataclass(frozen=True)
class Parameters:
    annealing: AnnealingParameters = field(default_factory=AnnealingParameters)
    polishing: PolishingParameters = field(default_factory=PolishingParameters)
    diving: DivingParameters = field(default_factory=DivingParameters)
    improving: ImprovingParameters = field(default_factory=ImprovingParameters)
    challenges: ChallengeParameters = field(default_factory=ChallengeParameters)
    bound: BoundParameters = field(default_factory=BoundParameters)
    sharing: SharingParameters = field(default_factory=SharingParameters)
