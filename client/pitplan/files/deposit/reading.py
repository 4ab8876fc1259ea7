"""Reads the tables that a case names into its Deposit message."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pitplan.files import contents, keys
from pitplan.files.deposit import roles
from pitplan.files.deposit.blocks import BlockModel, read_blocks
from pitplan.files.deposit.columns import Columns, open_columns
from pitplan.files.deposit.cuts import CutTable, read_arcs, read_cuts
from pitplan.files.deposit.outlines import off_limits_outlines
from pitplan.files.deposit.pushbacks import as_named
from pitplan.files.deposit.surfaces import Surfaces
from pitplan.files.deposit.tonnage import no_tonnes
from pitplan.files.deposit.zones import read_off_limits, read_slope_zones, slope_message
from pitplan.files.kinds import DrawingFile
from pitplan.files.packing import add_column, put_doubles, put_indices
from pitplan.files.tables.headings import key_of
from pitplan.problems import Log, Origin
from pitplan.v1 import case_pb2, deposit_pb2


@dataclass
class Sources:
    """The files that a case has led to so far."""

    folder: Path
    inputs: list[Path] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)

    def find(self, source: Any) -> Any:
        """A file name as a path. Anything else, such as a DataFrame, stays as it is."""
        if isinstance(source, DrawingFile):
            return replace(source, file=self.find(source.file))
        if not isinstance(source, str):
            return source
        path = contents.find(source, self.folder)
        if path not in self.inputs:
            self.inputs.append(path)
        return path

    def surfaces(self, settings: keys.Deposit) -> Surfaces:
        return Surfaces(list(map(self.find, settings.topography)), list(map(self.find, settings.as_mined)))


def open_deposit(source: Any, key: str, settings: keys.Deposit, wanted: roles.Wanted, log: Log) -> Columns:
    known = roles.spellings(roles.BLOCK_ROLES if key == "blocks" else roles.CUT_ROLES, wanted.carried)
    known |= {name: roles.Spelling(key_of(name)) for name in wanted.quantities if name not in known}
    return open_columns(source, key, known, settings, log)


def read_deposit(
    message: case_pb2.Case, case: keys.CaseFile, wanted: roles.Wanted, sources: Sources, log: Log
) -> float:
    """Returns what the file's coordinates were multiplied by: cuts are sent in metres, and blocks as they are."""
    deposit, settings, design = message.deposit, case.deposit, case.design or keys.Design()
    key = "cuts" if settings.blocks is None else "blocks"
    if key == "blocks":
        if design.pushbacks:  # a column of them is not read, and the order is of those that the server draws
            unread = {"columns": settings.columns | {"pushback": False}, "pushback_order": None}
            settings = settings.model_copy(update=unread)
        columns = open_deposit(sources.find(settings.blocks), key, settings, wanted, log)
        classifies = case.materials is not None and bool(case.materials.ore)
        outlines, surfaces = sources.find(settings.pushbacks), sources.surfaces(settings)
        rock: BlockModel | CutTable = read_blocks(columns, wanted, outlines, surfaces, classifies)
    else:
        columns, rock = _read_cuts_and_arcs(deposit.cuts, settings, wanted, sources, log)
    if not rock.tonnes:
        raise no_tonnes(columns)
    _put_shared_columns(getattr(deposit, key), f"deposit.{key}", rock, columns, sources)
    if isinstance(rock, BlockModel):
        _put_blocks(deposit.blocks, rock)
        _put_design_columns(message, design, rock, columns)
        _put_outline_files(message, design, rock, sources, log)
    names = rock.pushbacks.names
    deposit.pushbacks.extend(names)
    order = rock.pushbacks.order if case.deposit.pushback_order is None else case.deposit.pushback_order
    deposit.pushback_order.extend(as_named(name, names) for name in order)
    deposit.grade_units.update(rock.grades.units)
    _warn_of_absent_materials(case, rock, columns)
    return rock.metres_per_unit if isinstance(rock, CutTable) else 1.0


def _read_cuts_and_arcs(
    cuts: deposit_pb2.Cuts, settings: keys.Deposit, wanted: roles.Wanted, sources: Sources, log: Log
) -> tuple[Columns, CutTable]:
    source = sources.find(settings.cuts)
    arc_columns = None
    if settings.precedence is not None:
        with log.gathering():
            known = roles.spellings(roles.PRECEDENCE_ROLES)
            arc_columns = open_columns(sources.find(settings.precedence), "precedence", known, settings, log)
    columns = open_deposit(source, "cuts", settings, wanted, log)
    table = read_cuts(columns, wanted, sources.find(settings.pushbacks))
    cuts.id.extend(table.ids)
    sources.origins["deposit.cuts.id"] = columns.origin("cut")
    for axis, values in table.centres.items():
        put_doubles(cuts, axis, values)
    if arc_columns is not None:
        with log.gathering():
            arcs = read_arcs(arc_columns, table.ids)
            put_indices(cuts.precedence, "cut", arcs.cut)
            put_indices(cuts.precedence, "predecessor", arcs.predecessor)
            sources.origins["deposit.cuts.precedence"] = Origin(arc_columns.table.request.file, rows=arcs.rows)
    return columns, table


def _put_shared_columns(
    message: deposit_pb2.Blocks | deposit_pb2.Cuts,
    path: str,
    rock: BlockModel | CutTable,
    columns: Columns,
    sources: Sources,
) -> None:
    if rock.pushbacks.names:
        put_indices(message, "pushback", rock.pushbacks.of_row.clip(0))
    for role, tonnes in rock.tonnes.items():
        put_doubles(message, role, tonnes)
    for kind, named in (("grades", rock.grades.columns), ("quantities", rock.quantities)):
        for number, (name, values) in enumerate(named.items()):
            add_column(getattr(message, kind), name, values)
            sources.origins[f"{path}.{kind}[{number}]"] = columns.origin(name)
        sources.origins[f"{path}.{kind}"] = columns.origin()
    for role in ("x", "y", "z", "pushback", "rock_type", "cut", "tonnes", *roles.MATERIALS):
        sources.origins[f"{path}.{role}"] = columns.origin(role)


def _put_blocks(blocks: deposit_pb2.Blocks, model: BlockModel) -> None:
    for axis, values in zip("xyz", model.grid.centres, strict=True):
        put_doubles(blocks, axis, values)
    lattice = model.grid.lattice
    blocks.grid.size.x, blocks.grid.size.y, blocks.grid.size.z = lattice.size
    blocks.grid.corner.x, blocks.grid.corner.y, blocks.grid.corner.z = lattice.corner
    blocks.grid.azimuth = lattice.azimuth
    blocks.grid.metres_per_unit = model.grid.metres
    if model.rock_type is not None:
        put_indices(blocks, "rock_type", model.rock_type)
    if model.cut is not None:
        blocks.cut.extend(model.cut)


def _put_design_columns(message: case_pb2.Case, design: keys.Design, model: BlockModel, columns: Columns) -> None:
    blocks = message.deposit.blocks
    if (zones := read_slope_zones(columns, model.is_solid)) is not None:
        blocks.slope_zones.extend(map(slope_message, zones.slopes))
        put_indices(blocks, "slope_zone", zones.of_row)
    marked = read_off_limits(columns, design.off_limits)
    for area in message.design.off_limits:
        put_indices(area, "rows", marked.get(area.name, []))
    if "tv_bip" in (design.pit_limit or {}):
        put_doubles(blocks, "volume", np.where(model.is_solid, model.volume, 0.0))


def _put_outline_files(
    message: case_pb2.Case, design: keys.Design, model: BlockModel, sources: Sources, log: Log
) -> None:
    for area in message.design.off_limits:
        if isinstance(source := design.off_limits[area.name].outline, DrawingFile):
            for corners in off_limits_outlines(sources.find(source), area.outside, model.grid.length_unit, log):
                area.outlines.add(x=corners[:, 0].tolist(), y=corners[:, 1].tolist())


def _warn_of_absent_materials(case: keys.CaseFile, rock: BlockModel | CutTable, columns: Columns) -> None:
    """A column under a name that is not recognised would otherwise pass for no tonnes at all."""
    if "tonnes" in rock.tonnes:
        return
    has_tcs_rule = case.materials is not None and case.materials.tcs is not None
    for material in ("oi",) if has_tcs_rule else ("oi", "tcs"):
        takers = [name for name, destination in case.destinations.items() if material in destination.intakes()]
        if takers and material not in rock.tonnes:
            columns.log.warnings.append(columns.missing(material, f", so {takers[0]} will get none"))
