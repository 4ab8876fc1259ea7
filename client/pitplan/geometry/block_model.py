"""The block model with its plan, as an OMF file."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from pitplan.contract import GRADE_UNITS, MOST_BLOCKS
from pitplan.frames.messages import floats, integers
from pitplan.frames.view import ResultView
from pitplan.geometry.excavation import Cells, Ints
from pitplan.geometry.omf import OmfWriter
from pitplan.v1 import deposit_pb2

_ROCK = ("tonnes", "ore", "oi", "waste")
_TONNES = (*_ROCK, "tcs")
_PLAN = ("period", "pushback", "destination", "cut")


def write_omf(path: Path, result: ResultView, deposit: deposit_pb2.Deposit | None) -> None:
    """A result holds no block's tonnes or grades, so those come from the case's `deposit`, if it is given."""
    message = result.message
    with path.open("wb") as file:
        writer = OmfWriter(file)
        if message.HasField("blocks"):
            _add_blocks(writer, result, deposit)
        else:
            plan = _cut_plan(result)
            rock = result.cuts.drop(columns=["x", "y", "z", *plan], errors="ignore")
            writer.add_points("cuts", result.cuts[["x", "y", "z"]].to_numpy(), plan.join(rock))
        unit = {0.0: "m", 1.0: "m", 0.3048: "ft"}.get(message.blocks.grid.metres_per_unit, "")
        writer.finish(message.case_name or "Mine plan", unit)


def _add_blocks(writer: OmfWriter, result: ResultView, deposit: deposit_pb2.Deposit | None) -> None:
    """OMF 1 has no sub-blocks, so a model with any is written both as parent blocks and as points."""
    centres = result.blocks[["x", "y", "z"]].to_numpy()
    is_placed = np.isfinite(centres).all(axis=1)
    amounts, grades = _rock(deposit, len(centres))
    plan, amounts, grades = (table[is_placed] for table in (_block_plan(result), amounts, grades))
    cells = Cells.around(result.message.blocks, is_placed)
    needs_points = math.prod(cells.shape) > 4 * MOST_BLOCKS  # too sparse to write as a full grid
    if not needs_points:
        numbers = np.ravel_multi_index(tuple(cells.of_row.T), cells.shape)
        needs_points = not pd.Index(numbers).is_unique
        if needs_points:
            parents = _by_parent(numbers, plan, amounts, grades)
            writer.add_block_model("blocks", cells, parents.index.to_numpy(), parents)
        else:
            writer.add_block_model("blocks", cells, numbers, pd.concat([plan, amounts, grades], axis=1))
    if needs_points:
        writer.add_points("block centres", centres[is_placed], pd.concat([plan, amounts, grades], axis=1))


def _block_plan(result: ResultView) -> pd.DataFrame:
    """A result of release 1.0 names no block's pushback or destination, so those are its cut's."""
    of_cut = _cut_plan(result).reindex(integers(result.message.blocks.cut)).reset_index(drop=True)
    plan = pd.DataFrame({name: result.blocks.get(name, of_cut[name]) for name in _PLAN})
    return plan.assign(destination=plan.destination.mask((plan.destination == "") & (plan.period > 0), "waste"))


def _cut_plan(result: ResultView) -> pd.DataFrame:
    """Each cut's main period, and where most of its rock goes. TCS is made at the plant, and is not counted."""
    cuts, rows = result.message.cuts, result.schedule
    ids = pd.Index(list(cuts.id))
    dug, sent = rows[rows.material == "rock"], rows[rows.material.isin(["ore", "oi", "waste"])]
    unsent = dug.groupby("cut").tonnes.sum().sub(sent.groupby("cut").tonnes.sum(), fill_value=0)
    flows = pd.concat([sent, unsent.reset_index().assign(destination="waste")])
    names = np.array(list(result.message.pushbacks) or [""], dtype=object)
    columns = {
        "period": _heaviest(dug, "period").reindex(ids, fill_value=0).to_numpy(),
        "pushback": names[integers(cuts.pushback or [0] * len(ids))],
        "destination": _heaviest(flows, "destination").reindex(ids, fill_value="").to_numpy(),
        "cut": ids,
    }
    return pd.DataFrame(columns)


def _heaviest(rows: pd.DataFrame, column: str) -> pd.Series:
    totals = rows.groupby(["cut", column], as_index=False)[["tonnes"]].sum().sort_values("tonnes", kind="stable")
    return totals.drop_duplicates("cut", keep="last").set_index("cut")[column]


def _rock(deposit: deposit_pb2.Deposit | None, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What is summed over a parent block, and the grades, each in the unit that its file had."""
    amounts, grades = pd.DataFrame(index=range(count)), pd.DataFrame(index=range(count))
    if deposit is None:
        return amounts, grades
    blocks = deposit.blocks
    columns = {name: getattr(blocks, name) for name in _TONNES} | {each.name: each.values for each in blocks.quantities}
    for name, values in columns.items():
        if values:
            amounts[name] = floats(values)
    for column in blocks.grades:
        material, _, element = column.name.partition("_")
        unit = deposit.grade_units.get(element if material in _TONNES else column.name, "%")
        grades[column.name if unit == "%" else f"{column.name} ({unit})"] = floats(column.values) / GRADE_UNITS[unit]
    return amounts, grades


def _by_parent(numbers: Ints, plan: pd.DataFrame, amounts: pd.DataFrame, grades: pd.DataFrame) -> pd.DataFrame:
    """A parent has the plan of its heaviest sub-block in a cut, and grades weighted by the tonnes that they are of."""
    rock = amounts[[name for name in _ROCK if name in amounts]].sum(axis=1)
    order = np.lexsort((rock, plan.cut.notna() & (plan.cut != "")))
    parents = plan.set_axis(numbers).iloc[order]
    parents = parents[~parents.index.duplicated(keep="last")].join(amounts.groupby(numbers).sum())
    for name, grade in grades.items():
        weight = amounts.get(str(name).partition("_")[0], rock).where(grade.notna(), 0)
        parents[name] = (grade * weight).groupby(numbers).sum() / weight.groupby(numbers).sum()
    return parents
