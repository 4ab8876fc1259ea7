"""A job's result, and saving it."""

import csv
import gzip
import json
import zlib
from collections.abc import Collection, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import pandas as pd
from google.protobuf.message import DecodeError

from pitplan.files.manifest import SUMMARY, ResultError, check_version, manifest
from pitplan.frames import messages
from pitplan.frames.summary import ProgressRow
from pitplan.frames.view import ResultView
from pitplan.problems import LoadedCase
from pitplan.results.folder import replacing
from pitplan.v1 import result_pb2

_STORED = "result.pb.gz"


class Result(ResultView):
    """All that a job produced. `message` is the server's own form of it."""

    def __repr__(self) -> str:
        return f"<Result {self.summary.status}: objective {self.summary.objective}, gap {self.summary.gap}>"

    def save(self, folder: str | Path, inputs: Iterable[str | Path] = ()) -> Path:
        """Write the result folder, whole or not at all.

        An earlier result there is replaced. Raises OSError rather than replace any other file, or one of `inputs`.
        """
        with replacing(Path(folder), inputs) as staging:
            # A copy has frames of its own, so edits to ours cannot reach the files.
            Result(self.message, self.progress)._write(staging)
        return Path(folder)

    def save_geometry(
        self,
        folder: str | Path,
        *,
        formats: Collection[str] | None = None,
        periods: Collection[int] | None = None,
        case: LoadedCase | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the pit's surfaces as DXF and its blocks as OMF, and return the files' paths.

        `formats` holds "dxf", "omf" or both, and `periods` those to draw; each is otherwise all that the result has.
        `case`, the one that was solved, adds its blocks' tonnes and grades to the OMF file.
        """
        from pitplan.results.geometry import save_geometry

        return save_geometry(ResultView(self.message), Path(folder), formats, periods, case, overwrite)

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a saved result, of this release or an earlier one."""
        folder = Path(folder)
        check_version(folder)
        if missing := [name for name in (SUMMARY, _STORED, "progress.csv") if not (folder / name).is_file()]:
            raise ResultError(f"{folder} does not hold a whole result: it has no {' or '.join(missing)}.")
        try:
            message = result_pb2.Result.FromString(gzip.decompress((folder / _STORED).read_bytes()))
            rows = csv.DictReader((folder / "progress.csv").read_text("utf-8-sig").splitlines())
            progress = [ProgressRow(**{name: float(text) for name, text in row.items() if text}) for row in rows]
        except (DecodeError, EOFError, TypeError, ValueError, csv.Error, gzip.BadGzipFile, zlib.error) as error:
            raise ResultError(f"{_STORED} or progress.csv in {folder} is damaged: {error}") from error
        if not message.HasField("summary"):
            raise ResultError(f"{_STORED} in {folder} is damaged: it holds no result.")
        return cls(message, progress)

    def _write(self, folder: Path) -> None:
        # Imported late: only saving needs the report and openpyxl.
        from pitplan.report.plan import plan_report
        from pitplan.results.spreadsheets import write_csv, write_workbook

        write_csv(folder / "progress.csv", messages.progress_frame(self.progress))
        if self.has_schedule and self.message.minelib:
            lines = messages.minelib_frame(self.schedule)
            lines.to_csv(folder / "schedule.sol", sep=" ", header=False, index=False, lineterminator="\n")
        elif self.has_schedule:
            write_csv(folder / "schedule.csv", self.schedule)
        if self.has_schedule and self.message.HasField("blocks"):
            write_csv(folder / "cuts.csv", self.cuts)
            write_csv(folder / "precedence.csv", messages.precedence_frame(self.message.cuts))
            write_csv(folder / "blocks.csv", self.blocks)
        if self.message.HasField("block_schedule"):
            write_csv(folder / "block_schedule.csv", self.block_schedule)
        tables = dict(self.tables)
        if "stockpiles" in tables:
            write_csv(folder / "reclaim.csv", self.reclaims)
            tables["reclaims"] = self.reclaims
        facts = {"case": self.message.case_name, **asdict(self.summary)}
        write_workbook(folder / "results.xlsx", {**_summary_sheets(facts), **tables})
        (folder / "report.html").write_bytes(plan_report(self).encode())
        (folder / _STORED).write_bytes(gzip.compress(self.message.SerializeToString(), compresslevel=1, mtime=0))
        facts |= manifest(path.name for path in folder.iterdir())
        (folder / SUMMARY).write_bytes(json.dumps(facts, indent=2, allow_nan=False).encode() + b"\n")


def _summary_sheets(facts: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """The parts of a summary that are tables get sheets of their own."""
    items = facts | {"explanation": "\n".join(facts["explanation"])}
    tables = {name: items.pop(name) for name in ("levels", "statistics")}
    del items["workability"], items["investments"]
    items |= facts["workability"] or {}
    sheets = {"summary": pd.DataFrame(items.items(), columns=["item", "value"])}
    return sheets | {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}
