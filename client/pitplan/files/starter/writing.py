"""A commented first case for a block model or a table of cuts, with goals sized from its tonnages."""

import json
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitplan.files import keys, units
from pitplan.files.deposit.blocks import BlockModel
from pitplan.files.deposit.cuts import CutTable
from pitplan.files.deposit.overlooked import POSSIBLE_WEIGHT
from pitplan.files.deposit.roles import OIL_SANDS_ELEMENTS
from pitplan.files.deposit.tonnage import rock_of
from pitplan.files.packing import Floats, Mask
from pitplan.files.starter.inspection import Survey
from pitplan.files.starter.metals import BITUMEN, VALUE
from pitplan.files.starter.pit import upright_pit
from pitplan.files.starter.products import RECOVERY, Product, best_cutoff, products_of, rounded
from pitplan.problems import CaseError, Problem, dotted, printable

PERIODS = 10
_WATER = 5
_MOST_CUTS = 2500
_TV_BIP = 12  # Alberta's criterion
_MOST_SET_BACK = 10  # blocks for each bench


@dataclass(frozen=True)
class _Mine:
    """Stand-ins for a kind of mine."""

    density: float
    mining_cost: float
    processing_cost: float
    slope: float
    min_width: float
    # A pit's rock, over that of the same pit with upright walls.
    wall_allowance: float


_OIL_SANDS = _Mine(2.1, 4.6, 5, slope=20, min_width=150, wall_allowance=1.1)
_HARD_ROCK = _Mine(2.7, 3, 12, slope=45, min_width=60, wall_allowance=1.5)


def write_starter(surveyed: Survey, target: Path) -> list[Problem]:
    """Never over an existing file, which may be a case that has been worked on. Returns what was in doubt."""
    text, doubts = starter_text(surveyed, target.parent)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except FileExistsError:
        raise CaseError([Problem("file_exists", "Already exists", "Choose another name", str(target))]) from None
    return doubts


def starter_text(surveyed: Survey, folder: Path) -> tuple[str, list[Problem]]:
    rock, log = surveyed.rock, surveyed.columns.log
    if rock is None or log.errors:
        raise CaseError(log.errors)
    # A stand-in for the density would hide a column that has the true tonnes.
    if not rock.tonnes and (weights := [problem for problem in log.warnings if problem.code == POSSIBLE_WEIGHT]):
        raise CaseError(weights)
    products = [] if VALUE in rock.quantities else products_of(surveyed, rock)
    if not products and VALUE not in rock.quantities:
        raise _nothing_to_sell(surveyed)
    mine = _OIL_SANDS if products and products[0].metal is BITUMEN else _HARD_ROCK
    outside = _outside_the_pit(surveyed, rock)
    dug = rock.volume * mine.density if isinstance(rock, BlockModel) and not rock.tonnes else rock_of(rock.tonnes)
    pit = _rough_pit(rock, dug, products, mine)
    rules, tonnes = _materials(rock, dug, _in_pit(rock, outside) if pit is None else pit, products, mine)
    if pit is not None:
        tonnes["rock"] = min(tonnes["rock"] * mine.wall_allowance, float(dug.sum()))
    sections = [
        [
            f"# A first case for {printable(surveyed.source.name)}. Each line marked CHECK holds an assumption.",
            f"version = {keys.VERSION}",
            f"name = {_toml(printable(surveyed.source.name.partition('.')[0]).strip()[:100] or 'Mine')}",
            f"periods = {PERIODS}  # CHECK: the goals below are sized to mine the deposit in this many",
            "discount_rate = 0.10  # CHECK",
        ],
        _deposit(surveyed, rock, products, mine, folder, outside),
        _design(rock, mine, has_pit_limit=pit is not None),
        rules,
        *_economics(products, mine),
        *_dyke(tonnes),
        *_goals(tonnes, "the deposit holds" if pit is None else "the pit may hold about"),
    ]
    text = "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"
    return text, _doubts(products, outside)


def _nothing_to_sell(surveyed: Survey) -> CaseError:
    remedy = (
        "Name one and its unit, as in --set columns.au=AU_EST --set units.au=g/t. "
        "For the dollars that each block earns, which become mining.value_column, give --set columns.value=NAME"
    )
    return surveyed.columns.refuse("no_grade", "No one column is recognised as a grade to sell, or a value", remedy)


def _outside_the_pit(surveyed: Survey, rock: BlockModel | CutTable) -> list[str]:
    """Mine packages give the rock beyond the last pushback 0, or a negative number."""
    if not isinstance(rock, BlockModel) or not surveyed.settings.keys().isdisjoint(("pushbacks", "pushback_order")):
        return []
    outside = [name for name in rock.pushbacks.names if re.fullmatch(r"0+|-\d+", name)]
    return outside if len(outside) < len(rock.pushbacks.names) else []


def _in_pit(rock: BlockModel | CutTable, outside: list[str]) -> Mask:
    return ~np.isin(rock.pushbacks.of_row, [rock.pushbacks.names.index(name) for name in outside])


def _is_resource(rock: BlockModel) -> bool:
    """Pushbacks or cuts mean that a pit has been designed already."""
    return not rock.pushbacks.names and rock.cut is None


def _rough_pit(rock: BlockModel | CutTable, dug: Floats, products: list[Product], mine: _Mine) -> Mask | None:
    """None if there is no pit to find, or none at the stand-in prices."""
    if not isinstance(rock, BlockModel) or not _is_resource(rock):
        return None
    if not products:
        value = rock.quantities[VALUE]
    else:
        main, cutoff, _ = best_cutoff(products, dug, mine.processing_cost)
        ore = rock.tonnes.get("ore", dug * (main.grades >= units.as_percent(cutoff, main.unit)))
        if mine is _OIL_SANDS:
            value = _TV_BIP * ore * np.nan_to_num(main.grades) / 100 - rock.volume
        else:
            revenue = np.sum([np.nan_to_num(each.grades) * each.dollars_per_percent for each in products], axis=0)
            value = ore * (revenue - mine.processing_cost).clip(0) - dug * mine.mining_cost
    pit = upright_pit(rock, value)
    return pit if pit.any() else None


def _design(rock: BlockModel | CutTable, mine: _Mine, has_pit_limit: bool) -> list[str]:
    if not isinstance(rock, BlockModel) or rock.cut is not None:
        return []
    limit = f"{{ tv_bip = {_TV_BIP} }}" if mine is _OIL_SANDS else '"economic"'
    if has_pit_limit:
        lines = [f"pit_limit = {limit}  # CHECK: `pitplan check` shows the smaller and larger pits"]
    else:
        why = "no pit pays at the stand-ins below" if _is_resource(rock) else "the blocks are taken to be a pit already"
        lines = [f"# pit_limit = {limit}  # CHECK: {why}"]
    if _is_resource(rock):
        lines.append("# pushbacks = 3  # along the direction if there is one, or else nested")
    grid = rock.grid
    across = min(cells * size for cells, size in zip(grid.shape[:2], grid.lattice.size, strict=False)) * grid.metres
    width = min(mine.min_width, rounded(across / 4, up=False))
    return [
        "[design]",
        *lines,
        f"min_width = {width:g}  # CHECK: the metres that a shovel and its trucks need",
        "max_areas = 3  # CHECK: separate places worked in one period",
    ]


def _doubts(products: list[Product], outside: list[str]) -> list[Problem]:
    doubts = [
        Problem(
            "assumed_unit", product.doubt, "Correct it if need be", key=dotted(("deposit", "units", product.element))
        )
        for product in products
        if product.doubt
    ]
    if outside:
        cause = f"Pushback {' and '.join(outside)} was taken to be outside the pit, and is left out"
        doubts.append(Problem("outside_pit", cause, "If not, move it to pushback_order", key="deposit.leave_out"))
    return doubts


def _deposit(
    surveyed: Survey,
    rock: BlockModel | CutTable,
    products: list[Product],
    mine: _Mine,
    folder: Path,
    outside: list[str],
) -> list[str]:
    settings = {key: value for key, value in surveyed.settings.items() if key not in ("blocks", "cuts", "units")}
    for key in settings.keys() & {"pushbacks", "topography", "as_mined"}:
        settings[key] = _with_relative_files(settings[key], folder)
    lines = ["[deposit]", f"{surveyed.kind} = {_toml(_relative(surveyed.source, folder))}"]
    # A case may name only the columns that it uses.
    unsold = set(surveyed.wanted.optional) - {*OIL_SANDS_ELEMENTS, *(product.element for product in products)}
    unsold -= surveyed.settings.get("units", {}).keys()
    named = {role: name for role, name in settings.pop("columns", {}).items() if role not in unsold}
    settings |= {"columns": named} if named else {}
    notes = {}
    if outside:
        column = surveyed.columns.table.names[surveyed.columns.place("pushback")]
        left_out = dict(surveyed.columns.settings.leave_out)
        settings["leave_out"] = left_out | {column: [*left_out.get(column, []), *outside]}
        notes["leave_out"] = f"  # CHECK: pushback {' and '.join(outside)} is taken to be outside the pit"
    lines += [f"{key} = {_toml(value)}{notes.get(key, '')}" for key, value in settings.items()]
    # An element left unstated is still checked for being in fractions.
    stated = {each.element: each.written_unit for each in products if each.metal is not BITUMEN or each.doubt}
    if stated.get("bitumen") == "fraction" and np.nanmax(rock.grades.columns.get("fines", np.inf)) <= 1:
        stated["fines"] = "fraction"
    if stated := stated | surveyed.settings.get("units", {}):
        lines.append(f"units = {_toml(stated)}  # CHECK: grades below are in these units too")
    suggested = _cut_settings(surveyed, folder) if isinstance(rock, CutTable) else _block_settings(rock, mine, outside)
    if len(order := [name for name in rock.pushbacks.names if name not in outside]) > 1:
        suggested["pushback_order"] = f"{_toml(order)}  # CHECK"
    if isinstance(rock, BlockModel) and rock.cut is not None:
        del suggested["cut_count"]
    return lines + [f"{key} = {text}" for key, text in suggested.items() if key.removeprefix("# ") not in settings]


def _cut_settings(surveyed: Survey, folder: Path) -> dict[str, str]:
    beside = sorted(surveyed.source.parent.glob("[Pp]recedence*"))
    if len(beside) == 1:
        return {"precedence": f"{_toml(_relative(beside[0], folder))}  # CHECK"}
    return {"# precedence": '"precedence.csv"  # CHECK: without it, any cut may be dug first'}


def _block_settings(model: BlockModel, mine: _Mine, outside: list[str]) -> dict[str, str]:
    cells = len(np.unique(model.grid.cell[model.is_solid & _in_pit(model, outside)]))
    settings = (
        {}
        if model.tonnes
        else {"density": f"{mine.density}  # CHECK: t/m3; no column was recognised as tonnes or density"}
    )
    if _is_resource(model):  # its pit is not known yet, and the slope will decide how much is stripped
        *plan, height = model.grid.lattice.size
        degrees = max(mine.slope, math.ceil(math.degrees(math.atan2(height, _MOST_SET_BACK * min(plan)))))
        settings["slope"] = f"{degrees:g}  # CHECK: degrees; it may also vary by azimuth and by rock type"
    else:
        settings["cut_count"] = f"{math.ceil(rounded(min(cells / 16, _MOST_CUTS), up=True))}  # more give a finer plan"
        settings["slope"] = '"1:5"  # CHECK: or "1:9", or degrees'
    return settings | {"# direction": '"NS"  # to advance each bench from north to south'}


def _materials(
    rock: BlockModel | CutTable, dug: Floats, in_pit: Mask, products: list[Product], mine: _Mine
) -> tuple[list[str], dict[str, float]]:
    """The rules that classify blocks, if they need any, and the tonnes of each material."""
    dug = dug * in_pit
    if not products:
        return [], {"rock": float(dug.sum())}
    if "ore" in rock.tonnes:
        parts = {role: float(tonnes[in_pit].sum()) for role, tonnes in rock.tonnes.items()}
        return [], {"rock": float(dug.sum())} | parts
    main, cutoff, why = best_cutoff(products, dug, mine.processing_cost)
    is_ore = main.grades >= units.as_percent(cutoff, main.unit)
    lines = ["[materials]", f"ore = {{ {dotted([main.element])} = {{ min = {cutoff:g} }} }}  # CHECK: {why}"]
    tonnes = {"rock": float(dug.sum()), "ore": float(dug[is_ore].sum())}
    if mine is _OIL_SANDS and (fines := rock.grades.columns.get("fines")) is not None:
        fines = fines * 100 if main.written_unit == "fraction" and np.nanmax(fines) <= 1 else fines
        lines += ["oi = { fines = { max = 50 } }  # CHECK: fit for dykes", f"tcs = {{ water = {_WATER} }}  # CHECK"]
        tonnes["oi"] = float(dug[~is_ore & (fines <= 50)].sum())
        tonnes["tcs"] = float(np.nansum((dug * (100 - main.grades - fines - _WATER).clip(0) / 100)[is_ore]))
    return lines, tonnes


def _economics(products: list[Product], mine: _Mine) -> list[list[str]]:
    if not products:
        return [
            ["[mining]", f'value_column = "{VALUE}"  # CHECK: the dollars that each block earns, after all its costs']
        ]
    mining = ["[mining]", f"cost = {mine.mining_cost:.2f}  # CHECK: dollars per tonne of rock"]
    return [mining, *map(_product, products), _plant(products, mine)]


def _product(product: Product) -> list[str]:
    return [
        f"[{dotted(['products', product.element])}]",
        f"price = {product.metal.price:g}  # CHECK: a stand-in, not a market price",
        "selling_cost = 0",
        f'per = "{product.metal.per}"',
    ]


def _plant(products: list[Product], mine: _Mine) -> list[str]:
    return [
        "[destinations.plant.ore]",
        f"cost = {mine.processing_cost:.2f}  # CHECK: dollars per tonne of ore",
        f"recovery = {_toml({product.element: RECOVERY for product in products})}  # CHECK",
        f"# grades = {{ {dotted([products[0].element])} = {{ min = 0 }} }}  # limits on each period's blend",
    ]


def _dyke(tonnes: dict[str, float]) -> list[list[str]]:
    costs = {"oi": 1.5, "tcs": 1.0}
    lines = [f"{name} = {{ cost = {cost:.2f} }}  # CHECK" for name, cost in costs.items() if tonnes.get(name)]
    return [["[destinations.dyke]", *lines]] if lines else []


def _goals(tonnes: dict[str, float], holds: str) -> list[list[str]]:
    goals = [_goal("mining", "rock", tonnes, holds, 1.1, "0  # dollars for each tonne short", '"forbidden"')]
    if "ore" in tonnes:
        goals.append(
            _goal("processing", "ore", tonnes, holds, 1, "0  # raise this to keep the plant full", '"forbidden"')
        )
    for material in ("oi", "tcs"):
        if tonnes.get(material):
            goals.append(_goal(f"{material}_dyke", material, tonnes, holds, 0.5, "3  # CHECK", "0"))
    return goals


def _goal(
    name: str, material: str, tonnes: dict[str, float], holds: str, share: float, under: str, over: str
) -> list[str]:
    target = rounded(share * tonnes[material] / PERIODS, up=True)
    return [
        f"[goals.{name}]",
        f'material = "{material}"',
        f"target = {math.ceil(target):_}  # CHECK: tonnes a period; {holds} {tonnes[material]:,.0f}",
        f"under = {under}",
        f"over = {over}",
    ]


def _with_relative_files(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_with_relative_files(item, folder) for item in value]
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        return value | {"file": _relative(Path(value["file"]), folder)}
    return _relative(Path(value), folder) if isinstance(value, str) else value


def _relative(path: Path, folder: Path) -> str:
    """Absolute if the two share no folder, as on different drives."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if path.parts[:2] != folder.parts[:2] and path.parent != folder:
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {_toml(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
