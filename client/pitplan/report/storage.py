"""Dykes and tailings (Tables 1 and 2, Fig. 7 and 8)."""

from itertools import islice

import pandas as pd

from pitplan.frames.costs import NOTICEABLE
from pitplan.frames.view import ResultView
from pitplan.report import charts
from pitplan.report.charts import MATERIAL_COLOURS, MATERIAL_NAMES
from pitplan.report.layout import stacked, tabulate
from pitplan.report.page import Block, Chart, Table
from pitplan.report.wording import scale, spans

MOST_LANES = 60
_NEVER = "A dash means never."
_BASES = {"reserves": "Before solving", "schedule": "As scheduled"}


def dykes(result: ResultView) -> list[Block]:
    blocks: list[Block] = []
    if "destinations" in result.tables:
        rows = result.tables["destinations"].query("material in ('oi', 'tcs')")
        if rows.tonnes.any():
            blocks += [_tonnes(rows, result.message.periods), _volumes(rows, result.message.periods)]
    if "dyke_stages" in result.tables:
        if result.has_schedule:
            blocks.append(_timeline(result))
        blocks.append(_stages(result.tables["dyke_stages"], result.has_schedule))
    return blocks


def tailings(result: ResultView) -> list[Block]:
    tables = result.tables
    if "storage_balance" not in tables:
        return []
    blocks: list[Block] = [_containment(result)] if "tailings" in tables else []
    if "cell_fill" in tables and tables["cell_fill"].placed.any():
        blocks += _filling(tables["cell_fill"], result.message.periods)
    blocks += [_balance(tables["storage_balance"]), _materials(tables["material_balance"])]
    if "cells" in tables:
        headings = {"cell": "Cell", "place": "Place", "dyke": "Dyke", "capacity": "Capacity"}
        rows, note = tables["cells"], ""
        if result.has_schedule:
            headings |= {"held": "Holds at the end", "opens": "Opens in period"}
            headings |= {"takes": "Takes tailings in periods", "fills": "Full in period"}
            rows = rows.join(_use_of_cells(tables["cell_fill"]), on="cell") if "cell_fill" in tables else rows
            note = _NEVER if rows.filter(["opens", "fills"]).isna().any(axis=None) else ""
        units = dict.fromkeys(rows.columns.intersection(["capacity", "held"]), "m³")
        blocks.append(tabulate("Cells", rows, headings, units, note))
    return blocks


def _use_of_cells(fill: pd.DataFrame) -> pd.DataFrame:
    taking = fill[fill.placed > NOTICEABLE * fill.placed.max()]
    return pd.DataFrame({"held": fill.groupby("cell").held.last(), "takes": taking.groupby("cell").period.agg(spans)})


def _filling(fill: pd.DataFrame, periods: int) -> list[Block]:
    size, unit = scale(fill.groupby("period").placed.sum(), "m³")
    placed = charts.by_period(stacked(fill, "cell", "placed", size), periods, unit, showlegend=True)
    note = "The plan pools the room. Here the in-pit cells are filled first, in order, and nothing placed is moved."
    cells = {str(name): _level(rows) for name, rows in islice(fill.groupby("cell", sort=False), MOST_LANES)}
    return [
        Chart("Which cell takes the tailings", placed, note),
        Chart("How each cell fills", views=cells, choice="Cell"),
    ]


def _level(rows: pd.DataFrame) -> charts.Figure:
    size, unit = scale(rows[["held", "room"]], "m³")
    traces = [charts.bars("Held", rows.period, rows.held / size), charts.level("Room", rows.period, rows.room / size)]
    return charts.by_period(traces, len(rows), unit)


def _tonnes(rows: pd.DataFrame, periods: int) -> Chart:
    size, unit = scale(rows.groupby("period").tonnes.sum(), "t")
    views = {
        name: charts.by_period(
            stacked(rows.assign(tonnes=rows.tonnes * rows.material.isin(materials)), "destination", "tonnes", size),
            periods,
            unit,
            showlegend=True,
        )
        for name, materials in {"OI and TCS": ("oi", "tcs"), "OI": ("oi",), "TCS": ("tcs",)}.items()
    }
    return Chart("Tonnes by dyke", views=views, choice="Material")


def _volumes(rows: pd.DataFrame, periods: int) -> Chart:
    size, unit = scale(rows.groupby("period").volume.sum(), "m³")
    groups = {"All dykes": rows} | {f"Dyke: {name}": group for name, group in rows.groupby("destination", sort=False)}
    views = {name: charts.by_period(_placed(groups[name], size), periods, unit) for name in list(groups)[:MOST_LANES]}
    note = "Surplus is what no stage of a dyke's design could take when it arrived." if rows.surplus.any() else ""
    return Chart("Dyke volumes", views=views, choice="Show", note=note)


def _placed(rows: pd.DataFrame, size: float) -> list[charts.Trace]:
    traces = []
    for material, group in rows.groupby("material"):
        sums = group.groupby("period")[["volume", "surplus"]].sum() / size
        name, colour = MATERIAL_NAMES[str(material)], MATERIAL_COLOURS[str(material)]
        traces.append(charts.bars(name, sums.index, sums.volume - sums.surplus, colour))
        if sums.surplus.any():
            hatched = {"color": colour, "pattern": {"shape": "/", "bgcolor": "white", "fgcolor": colour, "size": 5}}
            traces.append(charts.bars(f"{name} surplus", sums.index, sums.surplus, marker=hatched))
    return traces


def _timeline(result: ResultView) -> Chart:
    """A lane for each stage, with those of a dyke followed by the cells that it holds."""
    periods, cells = result.message.periods, result.tables.get("cells", pd.DataFrame(columns=["cell", "dyke", "opens"]))
    stages = result.tables["dyke_stages"].assign(lane=lambda rows: rows.dyke + ": " + rows.stage)
    held = cells[cells.dyke.isin(stages.dyke)].assign(lane=lambda rows: rows.cell + " opens", material="cell")
    order = {name: at for at, name in enumerate(stages.dyke.unique())}
    lanes = pd.concat([stages, held]).sort_values("dyke", key=lambda names: names.map(order), kind="stable")
    lanes = lanes.head(MOST_LANES).reset_index(drop=True)
    traces = [_stage_bars(group, periods) for _, group in lanes[lanes.starts.notna()].groupby("material")]
    if len(opened := lanes[lanes.opens.notna()]):
        mark = {"symbol": "diamond", "size": 13, "color": charts.PALETTE[0]}
        style = {"mode": "markers", "marker": mark, "hovertemplate": "Opens in period %{x}<extra></extra>"}
        traces.append(charts.line("Cell opens", opened.opens, opened.index, None, **style))
    names = {"tickvals": lanes.index, "ticktext": lanes.lane.map(charts.label), "zeroline": False}
    axis = names | {"range": [len(lanes) - 0.5, -0.5]}
    layout = {"yaxis": axis, "barmode": "overlay", "hovermode": "closest", "showlegend": True}
    figure = charts.by_period(traces, periods, "", 90 + 24 * len(lanes), **layout)
    note = "An empty lane never starts." if (lanes.starts.isna() & lanes.opens.isna()).any() else ""
    return Chart("When each stage is built and each cell opens", figure, note, wide=True)


def _stage_bars(rows: pd.DataFrame, periods: int) -> charts.Trace:
    material = rows.material.iloc[0]
    starts, ends = rows.starts.astype(float), rows.ends.astype(float).fillna(periods)
    texts = [
        f"unfinished: {stage.built / stage.volume:.1%}" if pd.isna(stage.ends) else f"ends {stage.ends:.0f}"
        for _, stage in rows.iterrows()
    ]
    style = {"orientation": "h", "base": starts - 0.5, "width": 0.75, "text": texts, "hoverinfo": "text"}
    name = f"{MATERIAL_NAMES[material]} stage"
    return charts.bars(name, ends - starts + 1, rows.index, MATERIAL_COLOURS[material], **style)


def _stages(rows: pd.DataFrame, scheduled: bool) -> Table:
    headings = {"dyke": "Dyke", "stage": "Stage", "material": "Material", "volume": "Design"}
    if scheduled:
        headings |= {"built": "Built", "starts": "Starts in period", "ends": "Ends in period"}
    note = _NEVER if scheduled and rows.ends.hasnans else ""
    return tabulate("Dyke stages", rows, headings, {"volume": "m³", "built": "m³"}, note)


def _containment(result: ResultView) -> Chart:
    rows = result.tables["tailings"]
    size, unit = scale(rows[["tailings", "room"]], "m³")
    cells = result.tables.get("cell_room")
    traces = [] if cells is None else stacked(cells, "cell", "room", size, "Room in ")
    traces.append(charts.line("Tailings to date", rows.period, rows.tailings / size, charts.INK))
    if len(short := rows[rows.excess > 1e-5 * rows.tailings]):
        mark = {"symbol": "x", "size": 11, "color": charts.ALERT}
        traces.append(charts.line("Short of room", short.period, short.tailings / size, mode="markers", marker=mark))
    return Chart("Tailings against the room built", charts.by_period(traces, len(rows), unit, 380), wide=True)


def _balance(rows: pd.DataFrame) -> Table:
    volumes = {
        "tailings": "Tailings",
        "in_pit_capacity": "In-pit cells",
        "external_required": "External, required",
        "external_peak": "External, at its peak",
        "external_capacity": "External, designed",
    }
    volumes = {name: heading for name, heading in volumes.items() if name in rows}
    headings = {"basis": "Basis", **volumes, "spare_percent": "To spare (%)"}
    note = (
        "The balance counts every cell at its full design. The peak is the most that the external facility "
        "must hold in any period, given when the in-pit cells are built."
    )
    rows = rows.assign(basis=rows.basis.map(_BASES))
    return tabulate("Life-of-mine storage balance", rows, headings, dict.fromkeys(volumes, "m³"), note)


def _materials(rows: pd.DataFrame) -> Table:
    wide = pd.DataFrame({"material": rows.material.unique()})
    headings, units = {"material": "Material"}, {}
    for basis, group in rows.groupby("basis", sort=False):
        for column, unit in (("tonnes", "t"), ("volume", "m³")):
            name = f"{basis} {column}"
            wide[name], headings[name], units[name] = group[column].to_numpy(), _BASES[str(basis)], unit
    note = "The volume of ore is that of its tailings. Before solving, all ore and OI count as used."
    return tabulate("Life-of-mine materials", wide, headings, units, note)
