"""Reads a result folder's schedule, to start from or to keep. It may have been edited, or saved again by Excel."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pitplan.files import keys
from pitplan.files.manifest import ResultError, check_version, paid_investments
from pitplan.files.tables.formulas import unguard
from pitplan.files.tables.labels import read_labels
from pitplan.files.tables.numbers import parse_numbers
from pitplan.files.tables.opening import open_table
from pitplan.files.tables.table import Request
from pitplan.frames.messages import DUMPED, MATERIALS
from pitplan.problems import Log, quoted
from pitplan.v1 import schedule_pb2

_SCHEDULE = ("period", "cut", "material", "destination", "tonnes")
_RECLAIMS = ("period", "stockpile", "material", "destination", "tonnes")
_SOLUTION = ("block", "destination", "period", "share")
_BLOCKS = ("x", "y", "z", "cut", "period")
_PARCEL = "parcel"  # a further column of both, in the result of a designed case
_LAST_PERIOD = 1_000_000


def earlier_plan(folder: str | Path) -> schedule_pb2.EarlierPlan:
    """Raises ResultError if the folder has no schedule, and CaseError with the rows at fault if it is malformed."""
    folder, log = Path(folder), Log()
    check_version(folder)
    block_parcel: list[int] = []
    if (folder / "schedule.csv").is_file():
        rows = _schedule(_Sheet(folder / "schedule.csv", _SCHEDULE, log))
    elif (folder / "schedule.sol").is_file():
        rows = _solution(folder / "schedule.sol", log)
    else:
        raise ResultError(f"{folder} holds no schedule.csv or schedule.sol. Name a result that has a schedule.")
    blocks = pd.Series([], dtype="str")
    if (folder / "blocks.csv").is_file():
        sheet = _Sheet(folder / "blocks.csv", _BLOCKS, log)
        blocks, block_parcel = sheet.names("cut"), sheet.parcels()
    reclaims = pd.DataFrame(columns=list(_RECLAIMS))
    if (folder / "reclaim.csv").is_file():
        reclaims = _reclaims(_Sheet(folder / "reclaim.csv", _RECLAIMS, log))
    log.raise_errors()
    cuts = pd.Index(pd.concat([rows.cut, blocks[blocks != ""]]).unique())
    sent_to = rows.destination[rows.material != "rock"]
    destinations = pd.Index(pd.concat([sent_to, reclaims.destination, reclaims.stockpile]).unique())
    schedule = schedule_pb2.Schedule(
        cut_ids=cuts.tolist(),
        destination_names=destinations.tolist(),
        period=rows.period.astype(int).tolist(),
        cut=cuts.get_indexer(pd.Index(rows.cut)).tolist(),
        material=rows.material.map(MATERIALS.index).tolist(),
        destination=destinations.get_indexer(pd.Index(rows.destination)).tolist(),
        tonnes=rows.tonnes.tolist(),
        parcel=rows[_PARCEL].tolist() if _PARCEL in rows else None,
        dumped=rows.dumped.map(MATERIALS.index).tolist() if "dumped" in rows else None,
        reclaims=_reclaims_message(reclaims, destinations) if len(reclaims) else None,
        investments=paid_investments(folder),
    )
    block_cut = cuts.get_indexer(pd.Index(blocks)).tolist()
    return schedule_pb2.EarlierPlan(schedule=schedule, block_cut=block_cut, block_parcel=block_parcel)


def cut_pushbacks(folder: Path, cuts: list[str]) -> list[str]:
    """The pushback that each of these cuts was in."""
    if not (folder / "cuts.csv").is_file():
        raise ResultError(f"{folder} holds no cuts.csv, which says what pushback each cut was in.")
    sheet = _Sheet(folder / "cuts.csv", ("cut", "pushback"), Log())
    pushback_of = dict(zip(sheet.names("cut"), sheet.names("pushback"), strict=True))
    return [pushback_of.get(cut, "") for cut in cuts]


class _Sheet:
    """One of the folder's tables, with its columns by name. Faults go to the log."""

    def __init__(self, path: Path, columns: tuple[str, ...], log: Log, has_header: bool = True) -> None:
        form = keys.Format() if has_header else keys.Format(names=list(columns))
        known = (*columns, _PARCEL, *DUMPED)
        request = Request(str(path), form, "format", lambda name: _heading(name) in known, log)
        self._table, self._columns = open_table(path, request), columns

    def __contains__(self, column: str) -> bool:
        return column in (_heading(name) for name in self._table.names)

    def names(self, column: str) -> pd.Series:
        cells = self._table.columns[self._place(column)]
        written = pd.Series(cells.cast(pa.string()).fill_null("").to_numpy(), dtype="str")
        if written.str.fullmatch(r"(\d+[.,]0*)?").all():  # whole numbers that were saved as decimals
            return pd.Series(read_labels(self._table, self._place(column)).tolist(), dtype="str")
        return written.map({text: unguard(text).strip() for text in written.unique()}).astype("str")

    def amounts(self, column: str) -> pd.Series:
        values = pd.Series(parse_numbers(self._table, self._place(column)).values)
        self.require(values >= 0, column, "a number of 0 or more")
        return values

    def parts(self, column: str) -> pd.Series:
        """As `amounts`, but a blank is 0."""
        values = pd.Series(parse_numbers(self._table, self._place(column)).values).fillna(0.0)
        self.require(values >= 0, column, "a number of 0 or more")
        return values

    def periods(self, first: int) -> pd.Series:
        values = pd.Series(parse_numbers(self._table, self._place("period")).values)
        self.require(values.between(first, _LAST_PERIOD) & (values % 1 == 0), "period", f"a period from {first}")
        return values + (1 - first)

    def parcels(self) -> list[int]:
        """Empty if there is no such column. A blank is 0."""
        if _PARCEL not in self:
            return []
        values = pd.to_numeric(self.names(_PARCEL).replace("", "0"), errors="coerce")
        is_sound = values.between(0, 1000) & (values % 1 == 0)
        self.require(is_sound, _PARCEL, "the number of a parcel")
        return values.where(is_sound, 0).astype(int).tolist()

    def require(self, sound: pd.Series, column: str, wanted: str) -> None:
        place = self._place(column)
        self._table.fault(
            ~np.asarray(sound, bool),
            place,
            "bad_result",
            lambda entry: f"{quoted(self._table.cell(place, entry))} is not {wanted}",
            "Correct it, or take the row out",
        )

    def _place(self, column: str) -> int:
        headings = [_heading(name) for name in self._table.names]
        if headings.count(column) != 1:
            cause = f"There must be one column named {column}"
            raise self._table.request.refuse("bad_result", cause, f"Head the columns {', '.join(self._columns)}")
        return headings.index(column)


def _heading(name: str) -> str:
    """A column may be headed "Dumped ore" too."""
    return "_".join(name.lower().split())


def _schedule(sheet: _Sheet) -> pd.DataFrame:
    cut, material, destination = sheet.names("cut"), sheet.names("material").str.lower(), sheet.names("destination")
    destination = destination.str.normalize("NFC")  # as the case's names are
    sheet.require(cut != "", "cut", "the name of a cut")
    sheet.require(material.isin(MATERIALS[1:]), "material", "rock, ore, oi, tcs or waste")
    sheet.require(~material.isin(MATERIALS[2:]) | (destination != ""), "destination", "the name of a destination")
    columns = (
        sheet.periods(first=1),
        cut,
        material,
        destination.where(material != "rock", ""),
        sheet.amounts("tonnes"),
    )
    rows = pd.DataFrame(dict(zip(_SCHEDULE, columns, strict=True)))
    if parcels := sheet.parcels():
        rows[_PARCEL] = parcels
    parts = pd.DataFrame({name.removeprefix("dumped_"): sheet.parts(name) for name in DUMPED if name in sheet})
    return rows if parts.empty else _by_what_is_dumped(rows, parts)


def _by_what_is_dumped(rows: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """A row for each part of a waste row. If its tonnes have been edited, the parts keep their proportions."""
    total = parts.sum(axis="columns")
    is_split = (rows.material == "waste") & (total > 0)
    scale = (rows.tonnes / total).mask(np.isclose(rows.tonnes, total, rtol=1e-12, atol=0), 1.0)
    split = [
        rows.assign(dumped=name, tonnes=parts[name] * scale)[is_split & (parts[name] > 0)] for name in parts.columns
    ]
    return pd.concat([rows.assign(dumped="")[~is_split], *split]).sort_index(kind="stable")


def _reclaims(sheet: _Sheet) -> pd.DataFrame:
    stockpile, destination = (sheet.names(column).str.normalize("NFC") for column in ("stockpile", "destination"))
    material = sheet.names("material").str.lower()
    sheet.require(stockpile != "", "stockpile", "the name of a stockpile")
    sheet.require(material.isin(("ore", "oi", "tcs")), "material", "ore, oi or tcs")
    sheet.require(destination != "", "destination", "the name of a destination")
    columns = (sheet.periods(first=1), stockpile, material, destination, sheet.amounts("tonnes"))
    return pd.DataFrame(dict(zip(_RECLAIMS, columns, strict=True)))


def _reclaims_message(rows: pd.DataFrame, places: pd.Index) -> schedule_pb2.Reclaims:
    return schedule_pb2.Reclaims(
        period=rows.period.astype(int).tolist(),
        stockpile=places.get_indexer(pd.Index(rows.stockpile)).tolist(),
        destination=places.get_indexer(pd.Index(rows.destination)).tolist(),
        material=rows.material.map(MATERIALS.index).tolist(),
        tonnes=rows.tonnes.tolist(),
    )


def _solution(path: Path, log: Log) -> pd.DataFrame:
    """A MineLib block is a tonne of ore. Where the case has no destinations, the server drops the ore rows."""
    if not path.stat().st_size:
        return pd.DataFrame(columns=list(_SCHEDULE))
    sheet = _Sheet(path, _SOLUTION, log, has_header=False)
    columns = (sheet.periods(first=0), sheet.names("block"), "ore", sheet.names("destination"), sheet.amounts("share"))
    sent = pd.DataFrame(dict(zip(_SCHEDULE, columns, strict=True)))
    dug = sent.groupby(["period", "cut"], sort=False).tonnes.sum().reset_index()
    return pd.concat([dug.assign(material="rock", destination=""), sent], ignore_index=True)
