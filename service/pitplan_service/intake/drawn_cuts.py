"""Cuts drawn from blocks, as a message and back, so that a job keeps them under a release that would draw others."""

import numpy as np

from pitplan.v1 import deposit_pb2, result_pb2, stored_pb2
from pitplan_service.accounts.tables import Table
from pitplan_service.deposit.cuts import Cuts
from pitplan_service.intake.columns import floats, ints
from pitplan_service.intake.earlier_plan import ReadCase


def drawn_cuts_message(read: ReadCase) -> stored_pb2.DrawnCuts:
    """Of a case read from blocks. `read_case` gives the same case and results again from it."""
    assert read.block_cut is not None and read.case.block_map is not None
    cuts, classes = read.case.cuts, read.case.block_map.grade_class
    return stored_pb2.DrawnCuts(
        cuts=cuts_message(cuts),
        pushbacks=cuts.pushback_names,
        bench_height=cuts.bench_height,
        block_cut=read.block_cut.tolist(),
        block_parcel=None if classes is None else classes.tolist(),
        warnings=read.warnings,
        design_tables=design_tables(read),
    )


def cuts_message(cuts: Cuts) -> deposit_pb2.Cuts:
    x, y, z = ([], [], []) if cuts.centres is None else cuts.centres.T.tolist()
    cut, predecessor = cuts.arcs.reshape(-1, 2).T.tolist()
    return deposit_pb2.Cuts(
        id=cuts.ids,
        pushback=cuts.pushback.tolist(),
        x=x,
        y=y,
        z=z,
        ore=cuts.ore.tolist(),
        oi=cuts.oi.tolist(),
        waste=cuts.waste.tolist(),
        tcs=cuts.tcs.tolist(),
        grades=[deposit_pb2.Column(name=name, values=values.tolist()) for name, values in cuts.grades.items()],
        quantities=[deposit_pb2.Column(name=name, values=values.tolist()) for name, values in cuts.quantities.items()],
        precedence=deposit_pb2.Precedence(cut=cut, predecessor=predecessor),
    )


def design_tables(read: ReadCase) -> list[result_pb2.Table]:
    """Those of the pit and its pushbacks."""
    if read.layout is None:
        return list(read.stored_tables)
    return [table_message(name, table) for name, table in read.layout.tables.items()]


def table_message(name: str, table: Table) -> result_pb2.Table:
    message = result_pb2.Table(name=name)
    for heading, values in table.items():
        if isinstance(values, list):
            message.columns.add(name=heading, texts=values)
        else:
            message.columns.add(name=heading, numbers=values.tolist())
    return message


def stored_cuts(drawn: stored_pb2.DrawnCuts) -> Cuts:
    cuts = drawn.cuts
    return Cuts(
        ids=tuple(cuts.id),
        pushback_names=tuple(drawn.pushbacks),
        pushback=ints(cuts.pushback),
        ore=floats(cuts.ore),
        oi=floats(cuts.oi),
        waste=floats(cuts.waste),
        tcs=floats(cuts.tcs),
        arcs=np.column_stack([ints(cuts.precedence.cut), ints(cuts.precedence.predecessor)]),
        grades={column.name: floats(column.values) for column in cuts.grades},
        quantities={column.name: floats(column.values) for column in cuts.quantities},
        centres=np.column_stack([floats(cuts.x), floats(cuts.y), floats(cuts.z)]),
        bench_height=drawn.bench_height,
    )
