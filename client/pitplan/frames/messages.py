"""A result's messages as DataFrames."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitplan.contract import GRADE_UNITS
from pitplan.frames.summary import ProgressRow
from pitplan.v1 import deposit_pb2, result_pb2, schedule_pb2

MATERIALS = ("", "rock", "ore", "oi", "tcs", "waste")  # numbered as in the proto
DUMPED = ("dumped_ore", "dumped_oi", "dumped_waste")  # the parts of a waste row, where haulage tells them apart
_COUNTS = {
    "period",
    "first_period",
    "last_period",
    "opens",
    "starts",
    "ends",
    "blocks",
    "cuts",
    "missed",
    "poorest_parcel",
    "fills",
    "available_from",
    "trucks",
}


def tables_from(tables: Iterable[result_pb2.Table]) -> dict[str, pd.DataFrame]:
    """The accounts of a result, or of a validated case, by name."""
    return {table.name: pd.DataFrame({column.name: _values(column) for column in table.columns}) for table in tables}


def schedule_frame(schedule: schedule_pb2.Schedule) -> pd.DataFrame:
    """The rows of schedule.csv: period, cut, material, destination and tonnes, and the parcel if the cuts have any."""
    frame = pd.DataFrame(
        {
            "period": integers(schedule.period),
            "cut": _named(schedule.cut_ids, schedule.cut),
            "material": _named(MATERIALS, schedule.material),
            "destination": _named(schedule.destination_names, schedule.destination),
            "tonnes": floats(schedule.tonnes),
        }
    )
    if schedule.parcel:
        frame["parcel"] = _parcels(schedule.parcel)
    return _with_dumped_parts(frame, _named(MATERIALS, schedule.dumped)) if any(schedule.dumped) else frame


def reclaim_frame(schedule: schedule_pb2.Schedule) -> pd.DataFrame:
    rows = schedule.reclaims
    return pd.DataFrame(
        {
            "period": integers(rows.period),
            "stockpile": _named(schedule.destination_names, rows.stockpile),
            "material": _named(MATERIALS, rows.material),
            "destination": _named(schedule.destination_names, rows.destination),
            "tonnes": floats(rows.tonnes),
        }
    )


def block_schedule_frame(result: result_pb2.Result) -> pd.DataFrame:
    rows = result.block_schedule
    return pd.DataFrame(
        {
            "row": integers(rows.row),
            "period": integers(rows.period),
            "material": _named(MATERIALS, rows.material),
            "destination": _named(result.schedule.destination_names, rows.destination),
            "tonnes": floats(rows.tonnes),
        }
    )


def cuts_frame(result: result_pb2.Result) -> pd.DataFrame:
    """The cuts in the form, and the grade units, that their case reads."""
    cuts = result.cuts
    numbers = {name: getattr(cuts, name) for name in ("x", "y", "z", "ore", "oi", "waste", "tcs")}
    numbers |= {column.name: column.values for column in (*cuts.grades, *cuts.quantities)}
    names = {"cut": list(cuts.id), "pushback": _named(result.pushbacks, cuts.pushback)}
    frame = pd.DataFrame(names | {name: floats(values) for name, values in numbers.items() if values})
    for column in cuts.grades:
        material, _, element = column.name.partition("_")
        unit = result.grade_units.get(element if material in MATERIALS else column.name, "%")
        frame[column.name] /= GRADE_UNITS.get(unit, 1.0)
    return frame


def precedence_frame(cuts: deposit_pb2.Cuts) -> pd.DataFrame:
    arcs = cuts.precedence
    return pd.DataFrame({"cut": _named(cuts.id, arcs.cut), "predecessor": _named(cuts.id, arcs.predecessor)})


def blocks_frame(result: result_pb2.Result) -> pd.DataFrame:
    blocks = result.blocks
    centres = {axis: floats(getattr(blocks, axis)) for axis in "xyz"}
    frame = pd.DataFrame(centres | {"cut": _named(result.cuts.id, blocks.cut), "period": integers(blocks.period)})
    if blocks.destination:  # release 1.0 gave none
        pushback = np.append(integers(result.cuts.pushback), -1)[integers(blocks.cut)]
        frame["pushback"] = _named(result.pushbacks, pushback.tolist())
        frame["destination"] = _named(result.schedule.destination_names, blocks.destination)
    return frame.assign(parcel=_parcels(blocks.parcel)) if blocks.parcel else frame


def minelib_frame(schedule: pd.DataFrame) -> pd.DataFrame:
    """The lines of schedule.sol. A block weighs a tonne, so its tonnes are its share."""
    dug, sent = schedule[schedule.material == "rock"], schedule[schedule.material != "rock"]
    dug = dug[dug.tonnes > 0.5]
    # Joining on the period leaves out what a solver's rounding put in another.
    rows = sent.merge(dug[["cut", "period"]]) if len(sent) else dug.assign(destination="0")
    return rows[["cut", "destination", "period", "tonnes"]].assign(period=rows.period - 1)


def progress_frame(progress: Sequence[ProgressRow]) -> pd.DataFrame:
    frame = pd.DataFrame(progress, columns=list(ProgressRow._fields), dtype=float)
    return frame.where(np.isfinite(frame))


def floats(values: Sequence[float]) -> NDArray[np.float64]:
    return np.fromiter(values, np.float64, len(values))


def integers(values: Sequence[int]) -> NDArray[np.int64]:
    return np.fromiter(values, np.int64, len(values))


def _with_dumped_parts(rows: pd.DataFrame, dumped: Any) -> pd.DataFrame:
    """Joins the waste rows that differ only in what they dump. That goes into columns, blank in other rows."""
    parts = {name: rows.tonnes.where(dumped == name.removeprefix("dumped_")) for name in DUMPED}
    keys = [name for name in rows.columns if name != "tonnes"]
    joined = rows.assign(**parts).groupby(keys, sort=False, dropna=False, as_index=False).sum(min_count=1)
    return joined[[*rows.columns, *DUMPED]]


def _named(names: Sequence[str], indices: Sequence[int]) -> Any:
    """An index of -1 gives an empty name."""
    return pd.array([*names, ""], dtype="str").take(integers(indices))


def _parcels(numbers: Sequence[int]) -> Any:
    """0 is blank."""
    parcels = integers(numbers)
    return pd.arrays.IntegerArray(parcels, mask=parcels == 0)


def _values(column: result_pb2.TableColumn) -> Any:
    if column.texts:
        return list(column.texts)
    numbers = floats(column.numbers)
    if column.name in _COUNTS:
        return pd.Series(numbers).astype("Int64") if np.isnan(numbers).any() else numbers.astype(np.int64)
    return numbers
