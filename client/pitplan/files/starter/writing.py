"""A commented first case for a block model or a table of cuts, with goals sized from its tonnages."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitplan.files import keys, units
from pitplan.files.deposit.blocks import BlockModel
from pitplan.files.deposit.cuts import CutTable
from pitplan.files.deposit.roles import OIL_SANDS_ELEMENTS
from pitplan.files.deposit.tonnage import rock_of
from pitplan.files.packing import Floats
from pitplan.files.starter.inspection import Survey
from pitplan.files.starter.metals import METALS, Metal
from pitplan.problems import CaseError, Problem, dotted, printable

PERIODS = 10
_BITUMEN = Metal("bitumen", "%", 270, "tonne")
_RECOVERY = 0.9
_WATER = 5
_MOST_CUTS = 2500


@dataclass(frozen=True)
class _Mine:
    """Stand-ins for a kind of mine."""

    density: float
    mining_cost: float
    processing_cost: float


_OIL_SANDS = _Mine(2.1, 4.6, 5)
_HARD_ROCK = _Mine(2.7, 3, 12)


@dataclass(frozen=True)
class _Product:
    element: str
    metal: Metal
    # What the case states, and what it then quotes grades in.
    stated_unit: str
    unit: str
    grades: Floats


def write_starter(surveyed: Survey, target: Path) -> None:
    """Never over an existing file, which may be a case that has been worked on."""
    text = starter_text(surveyed, target.parent)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except FileExistsError:
        raise CaseError([Problem("file_exists", "Already exists", "Choose another name", str(target))]) from None


def starter_text(surveyed: Survey, folder: Path) -> str:
    rock = surveyed.rock
    if rock is None or surveyed.columns.log.errors:
        raise CaseError(surveyed.columns.log.errors)
    products = _products(surveyed, rock)
    mine = _OIL_SANDS if products[0].element == "bitumen" else _HARD_ROCK
    dug = rock.volume * mine.density if isinstance(rock, BlockModel) and not rock.tonnes else rock_of(rock.tonnes)
    rules, tonnes = _materials(rock, dug, products[0], mine)
    sections = [
        [
            f"# A first case for {printable(surveyed.source.name)}. Each line marked CHECK holds an assumption.",
            f"version = {keys.VERSION}",
            f"name = {_toml(printable(surveyed.source.name.partition('.')[0]).strip()[:100] or 'Mine')}",
            f"periods = {PERIODS}  # CHECK: the goals below are sized to mine the deposit in this many",
            "discount_rate = 0.10  # CHECK",
        ],
        _deposit(surveyed, rock, products, mine, folder),
        rules,
        ["[mining]", f"cost = {mine.mining_cost:.2f}  # CHECK: dollars per tonne of rock"],
        *(_product(product) for product in products),
        _plant(products, mine),
        *_dyke(tonnes),
        *_goals(tonnes),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _products(surveyed: Survey, rock: BlockModel | CutTable) -> list[_Product]:
    """Bitumen alone, or else every metal, those that the planner named first."""
    elements = dict.fromkeys([*surveyed.wanted.elements, *surveyed.wanted.optional])
    roles = {
        element: role for element in elements for role in (element, f"ore_{element}") if role in rock.grades.columns
    }
    sold = ["bitumen"] if "bitumen" in roles else [element for element in roles if element not in OIL_SANDS_ELEMENTS]
    if not sold:
        remedy = "Name one and its unit, as in --set columns.au=AU_EST --set units.au=g/t"
        raise surveyed.columns.refuse("no_grade", "No column is recognised as a grade to sell", remedy)
    return [_as_product(surveyed, element, roles[element], rock.grades.columns[roles[element]]) for element in sold]


def _as_product(surveyed: Survey, element: str, role: str, percent: Floats) -> _Product:
    marked = surveyed.columns.unit(role, element, units.GRADE)
    stated = surveyed.columns.stated_unit(element) or marked
    written = percent / units.GRADE[marked or "%"]
    is_large = np.nanmax(written, initial=0) > 100
    by_name = {metal.name: metal for metal in (_BITUMEN, *METALS.values())} | METALS
    metal = (
        by_name.get(element.lower())
        or METALS["au" if stated in ("g/t", "oz/ton") or (is_large and not stated) else "cu"]
    )
    if stated is None:
        is_in_ppm = metal.usual_unit == "%" and (written > 100).sum() > 0.01 * (written > 0).sum()
        stated = "ppm" if is_in_ppm else metal.usual_unit
        percent = units.as_percent(written, stated)
    return _Product(element, metal, stated, "%" if stated == "fraction" else stated, percent)


def _deposit(
    surveyed: Survey, rock: BlockModel | CutTable, products: list[_Product], mine: _Mine, folder: Path
) -> list[str]:
    settings = {key: value for key, value in surveyed.settings.items() if key not in ("blocks", "cuts", "units")}
    if isinstance(settings.get("pushbacks"), str):
        settings["pushbacks"] = _relative(Path(settings["pushbacks"]), folder)
    lines = ["[deposit]", f"{surveyed.kind} = {_toml(_relative(surveyed.source, folder))}"]
    lines += [f"{key} = {_toml(value)}" for key, value in settings.items()]
    # An element left unstated is still checked for being in fractions.
    stated = {product.element: product.stated_unit for product in products if product.metal is not _BITUMEN}
    if stated := stated | surveyed.settings.get("units", {}):
        lines.append(f"units = {_toml(stated)}  # CHECK: grades below are in these units too")
    suggested = _cut_settings(surveyed, folder) if isinstance(rock, CutTable) else _block_settings(rock, mine)
    if len(rock.pushbacks.names) > 1:
        suggested["pushback_order"] = f"{_toml(rock.pushbacks.names)}  # CHECK"
    if isinstance(rock, BlockModel) and rock.cut is not None:
        del suggested["cut_count"]
    return lines + [f"{key} = {text}" for key, text in suggested.items() if key.removeprefix("# ") not in settings]


def _cut_settings(surveyed: Survey, folder: Path) -> dict[str, str]:
    beside = sorted(surveyed.source.parent.glob("[Pp]recedence*"))
    if len(beside) == 1:
        return {"precedence": f"{_toml(_relative(beside[0], folder))}  # CHECK"}
    return {"# precedence": '"precedence.csv"  # CHECK: without it, any cut may be dug first'}


def _block_settings(model: BlockModel, mine: _Mine) -> dict[str, str]:
    cells = len(np.unique(model.grid.cell[model.is_solid]))
    settings = {} if model.tonnes else {"density": f"{mine.density}  # CHECK: t/m3; the file has no tonnes or density"}
    return settings | {
        "cut_count": f"{int(_rounded_up(min(cells / 16, _MOST_CUTS)) + 0.99)}  # more give a finer plan",
        "slope": '"1:5"  # CHECK: or "1:9", or degrees',
        "# direction": '"NS"  # to advance each bench from north to south',
    }


def _materials(
    rock: BlockModel | CutTable, dug: Floats, main: _Product, mine: _Mine
) -> tuple[list[str], dict[str, float]]:
    """The rules that classify blocks, if they need any, and the tonnes of each material."""
    if "ore" in rock.tonnes:
        return [], {"rock": float(dug.sum())} | {role: float(tonnes.sum()) for role, tonnes in rock.tonnes.items()}
    cutoff, why = _cutoff(main, mine, dug)
    is_ore = main.grades >= units.as_percent(cutoff, main.unit)
    lines = ["[materials]", f"ore = {{ {dotted([main.element])} = {{ min = {cutoff:g} }} }}  # CHECK: {why}"]
    tonnes = {"rock": float(dug.sum()), "ore": float(dug[is_ore].sum())}
    if mine is _OIL_SANDS and (fines := rock.grades.columns.get("fines")) is not None:
        lines += ["oi = { fines = { max = 50 } }  # CHECK: fit for dykes", f"tcs = {{ water = {_WATER} }}  # CHECK"]
        tonnes["oi"] = float(dug[~is_ore & (fines <= 50)].sum())
        tonnes["tcs"] = float(np.nansum((dug * (100 - main.grades - fines - _WATER).clip(0) / 100)[is_ore]))
    return lines, tonnes


def _cutoff(main: _Product, mine: _Mine, dug: Floats) -> tuple[float, str]:
    if mine is _OIL_SANDS:
        return 7, "the usual cut-off for oil sands"
    dollars_per_grade = units.GRADE[main.unit] / 100 * _RECOVERY * main.metal.price / units.PRODUCT[main.metal.per]
    breakeven = _rounded_up(mine.processing_cost / dollars_per_grade)
    grades = main.grades[(dug > 0) & (main.grades > 0)] / units.GRADE[main.unit]
    if len(grades) and grades.max() < breakeven:
        return float(f"{np.median(grades):.2g}") or breakeven, "the median grade; none pays at the price below"
    return breakeven, f"{main.unit}; the grade that pays for processing at the price and cost below"


def _product(product: _Product) -> list[str]:
    return [
        f"[{dotted(['products', product.element])}]",
        f"price = {product.metal.price:g}  # CHECK: a stand-in, not a market price",
        "selling_cost = 0",
        f'per = "{product.metal.per}"',
    ]


def _plant(products: list[_Product], mine: _Mine) -> list[str]:
    return [
        "[destinations.plant.ore]",
        f"cost = {mine.processing_cost:.2f}  # CHECK: dollars per tonne of ore",
        f"recovery = {_toml({product.element: _RECOVERY for product in products})}  # CHECK",
        f"# grades = {{ {dotted([products[0].element])} = {{ min = 0 }} }}  # limits on each period's blend",
    ]


def _dyke(tonnes: dict[str, float]) -> list[list[str]]:
    costs = {"oi": 1.5, "tcs": 1.0}
    lines = [f"{name} = {{ cost = {cost:.2f} }}  # CHECK" for name, cost in costs.items() if tonnes.get(name)]
    return [["[destinations.dyke]", *lines]] if lines else []


def _goals(tonnes: dict[str, float]) -> list[list[str]]:
    goals = [
        _goal("mining", "rock", tonnes, 1.1, "0  # dollars for each tonne short", '"forbidden"'),
        _goal("processing", "ore", tonnes, 1, "0  # raise this to keep the plant full", '"forbidden"'),
    ]
    for material in ("oi", "tcs"):
        if tonnes.get(material):
            goals.append(_goal(f"{material}_dyke", material, tonnes, 0.5, "3  # CHECK", "0"))
    return goals


def _goal(name: str, material: str, tonnes: dict[str, float], share: float, under: str, over: str) -> list[str]:
    target = _rounded_up(share * tonnes[material] / PERIODS)
    return [
        f"[goals.{name}]",
        f'material = "{material}"',
        f"target = {math.ceil(target):_}  # CHECK: tonnes a period; the deposit holds {tonnes[material]:,.0f}",
        f"under = {under}",
        f"over = {over}",
    ]


def _rounded_up(value: float) -> float:
    """To two significant figures."""
    if value <= 0:
        return 0
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.2g}")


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
