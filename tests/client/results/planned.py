"""Results of block models of any size, through the real intake and accounts, from a plain schedule and no solver."""

from graphlib import TopologicalSorter
from heapq import heappop, heappush

import numpy as np

from pitplan.results import ProgressRow, Result
from pitplan.v1 import case_pb2, deposit_pb2, result_pb2
from pitplan_service.accounts.valuation import value
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake import read_case
from pitplan_service.model.schedule import Schedule
from pitplan_service.result_messages import result_message

ROCK, ORE, OI, TCS = list(Material)[:4]


def block_case(nx=8, ny=16, nz=3, periods=4, name=lambda plain: plain):
    """Two pushbacks mined north to south, with a staged dyke and its cell. `name` rewrites every name."""
    i, j, k = (axis.ravel() for axis in np.indices((nx, ny, nz)))
    ore = np.where(k < nz - 1, 70_000.0, 0.0)
    oi = 75_000.0 - ore
    case = case_pb2.Case(name=name("Test mine"), periods=periods, discount_rate=0.1, mining={"cost": [4.6]})
    case.deposit.pushbacks[:] = case.deposit.pushback_order[:] = [name("north"), name("south")]
    columns = {"x": 25 + 50 * i, "y": 25 + 50 * j, "z": 265 + 15 * k, "ore": ore, "oi": oi, "tcs": 0.75 * ore}
    case.deposit.blocks.CopyFrom(
        deposit_pb2.Blocks(
            **{column: values.tolist() for column, values in columns.items()},
            pushback=(j < ny // 2).astype(int).tolist(),
            grid={"size": {"x": 50, "y": 50, "z": 15}},
            grades=[{"name": "bitumen", "values": np.where(ore, 11 + np.sin(i + j / 3), 1).tolist()}],
            direction=180,
        )
    )
    case.products.add(element="bitumen", price=[260])
    blend = {"element": "bitumen", "min": [7], "max": [16]}
    case.destinations.add(name=name("plant")).intakes.add(
        material=ORE, cost=[5], recovery={"bitumen": 0.9}, grades=[blend]
    )
    stages = [
        {"name": name("starter"), "material": OI, "volume": oi.sum() / 6},
        {"name": name("main"), "material": TCS, "volume": ore.sum() / 3},
    ]
    intakes = [{"material": OI, "cost": [1.5]}, {"material": TCS, "cost": [1]}]
    case.destinations.add(name=name("etf"), intakes=intakes, dyke={"stages": stages})
    case.goals.add(name=name("feed"), measure={"material": ORE}, target=[ore.sum() / periods], under={"per_unit": [2]})
    case.goals.add(name=name("early"), measure={"material": OI}, target=[1e5], under={"per_unit": [3]}, by_period=1)
    case.tailings.volume_per_tonne = 0.806
    case.tailings.over.per_unit.append(1)
    case.tailings.cells.add(name=name("pond"), dyke=name("etf"), capacity=ore.sum(), external=True)
    return case


def plain_result(message):
    """Dig whole cuts at an even rate from the north, and send each material to the last destination that takes it."""
    read = read_case(message)
    case, cuts = read.case, read.case.cuts
    order = _digging_order(cuts)
    period = np.empty(len(cuts), np.int64)
    period[order] = (cuts.rock[order].cumsum() - 1e-3) * case.periods // cuts.rock.sum()
    routes = {ROCK: np.full(len(cuts), -1)}
    for index, destination in enumerate(case.destinations):
        allowed = np.isin(cuts.pushback, destination.from_pushbacks or cuts.pushback)
        for intake in destination.intakes:
            routes[intake.material] = np.where(allowed, index, routes.get(intake.material, index))
    schedule = Schedule(
        period=np.tile(period, len(routes)),
        cut=np.tile(np.arange(len(cuts)), len(routes)),
        material=np.repeat(list(routes), len(cuts)),
        destination=np.concatenate(list(routes.values())),
        tonnes=np.concatenate([cuts.tonnes(material) for material in routes]),
    )
    figures = value(case, schedule)
    objective = figures.objective
    summary = result_pb2.Summary(
        status=result_pb2.STATUS_FEASIBLE,
        reason=result_pb2.REASON_TIME_LIMIT,
        figures={name: getattr(figures, name) for name in ("objective", "npv", "dyke_cost", "penalties")},
        bound=objective + 0.04 * abs(objective),
        gap=0.04,
        solver="highs",
        seconds=3.0,
    )
    progress = [ProgressRow(0.0), ProgressRow(1.0, objective - 1e6), ProgressRow(3.0, objective, summary.bound, 0.04)]
    return Result(result_message(message, read, schedule, summary), progress)


def _digging_order(cuts):
    sorter = TopologicalSorter(dict.fromkeys(range(len(cuts)), ()))
    for cut, predecessor in cuts.arcs.tolist():
        sorter.add(cut, predecessor)
    sorter.prepare()
    north = np.zeros(len(cuts)) if cuts.centres is None else cuts.centres[:, 1]
    order, free = [], []
    while sorter.is_active():
        for cut in sorter.get_ready():
            heappush(free, (cuts.pushback[cut], -north[cut], cut))
        order.append(heappop(free)[-1])
        sorter.done(order[-1])
    return order
