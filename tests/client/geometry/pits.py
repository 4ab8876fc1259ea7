"""Synthetic mines with plans, made without a solver."""

import numpy as np
import pandas as pd

from pitplan.files import build_case
from pitplan.grid import turned
from pitplan.v1 import result_pb2
from tests.client.results.planned import plain_result

CORNER, AZIMUTH, SIZE = (1_480_000.0, 20_700_000.0, 3000.0), 27.0, (100.0, 60.0, 40.0)


def rotated_model(shape=(12, 16, 4)):
    """In feet, on a turned grid, with coordinates rounded as a file has them. The top bench is half air."""
    i, j, k = np.indices(shape).reshape(3, -1)
    x, y = turned((i + 0.5) * SIZE[0], (j + 0.5) * SIZE[1], -AZIMUTH)
    rng = np.random.default_rng(3)
    places = {"x": CORNER[0] + x, "y": CORNER[1] + y, "z": CORNER[2] + (k + 0.5) * SIZE[2]}
    rock = {"density": rng.uniform(2.3, 2.9, len(i)), "cu": rng.uniform(0, 1, len(i))}
    model = pd.DataFrame(places | rock | {"pushback": np.where(j < shape[1] // 2, "South", "Nørth/2")}).round(3)
    return model[(k < shape[2] - 1) | (i < shape[0] // 2)].reset_index(drop=True)


def copper_case(blocks, periods=5, **deposit):
    return build_case(
        {
            "periods": periods,
            "discount_rate": 0.1,
            "deposit": {"blocks": blocks, "units": {"length": "ft"}, **deposit},
            "materials": {"ore": {"cu": {"min": 0.3}}},
            "products": {"cu": {"price": 8000}},
            "destinations": {"mill": {"ore": {"cost": 9, "recovery": {"cu": 0.9}}}},
        }
    )


def with_part_dug_cuts(result):
    """Put off 40% of each period's deepest cuts to the next period, as a solver may."""
    schedule = result.message.schedule
    z = np.array(result.message.cuts.z)[list(schedule.cut)]
    period = np.array(schedule.period)
    for row in range(len(period)):
        if z[row] < z.min() + 1 and period[row] < result.message.periods:
            schedule.period.append(period[row] + 1)
            for column in (schedule.cut, schedule.material, schedule.destination):
                column.append(column[row])
            schedule.tonnes.append(0.4 * schedule.tonnes[row])
            schedule.tonnes[row] *= 0.6
    return result


def rotated_plan():
    case = copper_case(rotated_model(), cut_count=40)
    return case, with_part_dug_cuts(plain_result(case.message))


def locate(result, *places):
    """Give destinations their locations, each as a name, a kind, x, y and z."""
    names, kinds, *axes = zip(*places, strict=True)
    columns = [{"name": "name", "texts": names}, {"name": "kind", "texts": kinds}]
    columns += [{"name": axis, "numbers": values} for axis, values in zip("xyz", axes, strict=True)]
    result.message.tables.append(result_pb2.Table(name="locations", columns=columns))
    return result
