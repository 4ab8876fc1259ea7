"""The tonnes of each block or cut: as given, or from volume, density and fill."""

import re

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.grid import Grid
from pitplan.files.deposit.positions import length_unit
from pitplan.files.deposit.roles import MATERIALS
from pitplan.files.deposit.shares import Shares, read_share
from pitplan.files.deposit.vocabulary import TONNAGE_FACTOR
from pitplan.files.packing import Floats, Mask, extremes, product
from pitplan.files.tables.headings import key_of
from pitplan.problems import CaseError

ROCK = ("tonnes", "ore", "oi", "waste")
# Tonnes per cubic metre. No rock is heavier, and no deposit is mostly lighter.
_HEAVIEST, _LIGHTEST = 10.0, 0.5
_MOST_CODES = 20


def given_tonnes(columns: Columns, role: str) -> Floats:
    values = columns.numbers(role)
    unit = tonnes_unit(columns, role)
    return columns.zero_where_null(role, values * units.TONNES[unit] if unit else values, "tonnes")


def tonnes_unit(columns: Columns, role: str) -> str | None:
    """In a model in feet, "tons" are short tons."""
    place = columns.place(role)
    name = key_of(columns.table.names[place])
    if columns.stated_unit("tonnes") or units.unit_named(columns.written_unit(place)):
        return columns.unit(role, "tonnes", units.TONNES)
    if "shortton" in name:
        return "short tons"
    if name == "ktonnes":
        return "kt"
    if "tonne" in name or length_unit(columns) != "ft":
        return columns.unit(role, "tonnes", units.TONNES)
    unit = "short tons" if re.search("tons?$|^tons", name) else "t"
    cause = f"The model is in feet, and this column was read as {'tonnes' if unit == 't' else unit}"
    columns.warn("assumed_unit", cause, 'Set deposit.units.tonnes to "short tons" or "t"', place)
    return unit


def read_materials(columns: Columns, rock: Floats | None) -> dict[str, Floats]:
    """Ore, OI, waste and TCS. With no column for it, waste is what is left of the rock."""
    parts = {}
    for role in (role for role in MATERIALS if role in columns):
        if rock is not None and _is_share(columns, role):
            parts[role] = rock * np.nan_to_num(read_share(columns, role))
        else:
            if rock is not None and _is_share(columns, "ore") and role in units.MEASURES and _are_small(columns, role):
                raise _not_tonnes(columns, role)
            parts[role] = given_tonnes(columns, role)
            if rock is not None and role == "ore" and _are_codes(columns, parts[role], rock):
                raise _not_tonnes(columns, role)
    dug = np.sum([tonnes for role, tonnes in parts.items() if role != "tcs"], axis=0)
    if rock is None:
        if "waste" not in parts:
            columns.log.warnings.append(columns.missing("waste", ", so there is no waste"))
        return parts
    slack = 0.005 * np.abs(rock) + 2
    columns.table.fault(
        (dug > rock + slack) | ((dug < rock - slack) & ("waste" in parts)),
        None,
        "tonnes_disagree",
        lambda entry: f"Ore, OI and waste come to {dug[entry]:,.0f} t, but the rock is {rock[entry]:,.0f} t",
        "Correct them, or ignore the total with deposit.columns.tonnes = false",
    )
    parts.setdefault("waste", np.maximum(rock - dug, 0))
    return parts


def block_tonnes(columns: Columns, grid: Grid, shares: Shares, classifies: bool) -> dict[str, Floats]:
    """Either "tonnes", for the server to classify, or the materials. Empty if the file and the case give neither."""
    has_materials = "ore" in columns and ("waste" in columns or not classifies)
    is_weighed = "tonnes" in columns or (has_materials and "waste" in columns and not _is_share(columns, "ore"))
    shares.report(columns, grid, is_weighed)
    if is_weighed:
        rock = given_tonnes(columns, "tonnes") if "tonnes" in columns else None
    else:
        rock = _weighed(columns, grid, shares.fill)
    if columns.settings.density and (is_weighed or "density" in columns):
        cause = "deposit.density is not used, because the file has its own tonnes or density"
        columns.warn("unused_setting", cause, "Take the key out")
    if has_materials and (rock is not None or is_weighed or not _are_small(columns, "ore")):
        tonnes = read_materials(columns, rock)
    elif rock is None:
        return {}
    else:
        tonnes = {"tonnes": rock} | ({"tcs": given_tonnes(columns, "tcs")} if "tcs" in columns else {})
    if not has_materials and _is_share(columns, "ore"):
        remedy = "To use it, take the ore rule out of [materials]; else set deposit.columns.ore = false"
        columns.warn("unused_column", "Whole blocks are classed as ore, not these shares", remedy, columns.place("ore"))
    if is_weighed:
        _check_against_volume(columns, grid, rock_of(tonnes), "tonnes" if "tonnes" in columns else "ore")
    return tonnes


def no_tonnes(columns: Columns) -> CaseError:
    remedy = "Name one in deposit.columns, or give all blocks one density, as in deposit.density = 2.7"
    return CaseError([columns.missing("tonnes", ' or "density"', remedy)])


def has_rock(tonnes: dict[str, Floats]) -> Mask:
    """Negative tonnes count, so that they reach the check that names them."""
    mask: Mask = np.logical_or.reduce([tonnes[role] != 0 for role in ROCK if role in tonnes])
    return mask


def rock_of(tonnes: dict[str, Floats]) -> Floats:
    parts = [tonnes[role] for role in ROCK if role in tonnes]
    return sum(parts[1:], parts[0])


def _check_against_volume(columns: Columns, grid: Grid, rock: Floats, role: str) -> None:
    """Kilotonnes, shares of a block, and feet taken for metres all give a density that rock cannot have."""
    if grid.share is None:
        return
    heaviest = float((rock / grid.volumes).max())
    adds_up_to_whole = rock.max() <= 1.001 or abs(rock.max() - 100) < 0.1
    if "density" in columns and 0 < heaviest < _LIGHTEST and adds_up_to_whole:
        raise _not_tonnes(columns, role)
    if 0 < heaviest < _LIGHTEST or heaviest > _HEAVIEST:
        cause = f"The heaviest block weighs {heaviest:.3g} t for each of its cubic metres"
        remedy = "Check deposit.units.tonnes, deposit.units.length and deposit.block_size"
        columns.warn("doubtful_tonnes", cause, remedy, columns.place(role))


def _is_share(columns: Columns, role: str) -> bool:
    if role not in units.MEASURES or role not in columns:
        return False
    place = columns.place(role)
    unit = columns.stated_unit(role) or units.unit_named(columns.written_unit(place))
    return unit in units.SHARE or any(cell.endswith("%") for cell in columns.table.sample(place))


def _are_small(columns: Columns, role: str) -> bool:
    values = columns.peek(columns.place(role))
    return values is not None and not (values > 100).any()


def _are_codes(columns: Columns, ore: Floats, rock: Floats) -> bool:
    """Flags, types of ore and percents are small numbers that never come near the tonnes of a whole block."""
    typical = float(np.median(rock[rock > 0])) if (rock > 0).any() else 0
    if not ore.max() > 0:
        return False
    if ore.max() <= 1 < typical:
        return True
    is_said_to_be_tonnes = columns.stated_unit("tonnes") or columns.headings[columns.place("ore")].keys != {"ore"}
    fills_a_block = ((ore > 0.9 * rock) & (ore < 1.01 * rock) & (rock >= typical)).any()
    if is_said_to_be_tonnes or fills_a_block or "waste" in columns or columns.settings.cuts is not None:
        return False
    if ore.max() <= 100:
        return bool(typical > 100 or ore.max() < typical / 10)
    return bool(ore.max() < min(1000, typical / 2) and len(np.unique(ore)) <= _MOST_CODES)


def _not_tonnes(columns: Columns, role: str) -> CaseError:
    remedy = f"Set deposit.columns.{role} = false and classify blocks with [materials], or export tonnes"
    if role in MATERIALS:
        remedy += f'. If it is a share of each block, set deposit.units.{role} to "%" or "fraction"'
    return columns.refuse("not_tonnes", "This column holds flags, codes or shares, not tonnes", remedy, role)


def _weighed(columns: Columns, grid: Grid, fill: Floats) -> Floats | None:
    if "density" not in columns:
        stated = columns.settings.density
        return None if stated is None else _volume(columns, grid, fill) * stated
    written = columns.numbers("density")
    unit = columns.unit("density", "density", units.DENSITY) or implied_density_unit(columns, columns.place("density"))
    density = columns.zero_where_null("density", units.as_density(written, unit), "density")
    lightest, heaviest = extremes(density)
    if lightest < 0 or not _LIGHTEST <= heaviest <= _HEAVIEST:
        _report_densities(columns, density)
        density = np.clip(density, 0, _HEAVIEST)
    return product(_volume(columns, grid, fill), density)


def implied_density_unit(columns: Columns, place: int) -> str | None:
    return "ft3/ton" if columns.headings[place].keys & set(TONNAGE_FACTOR.split()) else None


def _report_densities(columns: Columns, density: Floats) -> None:
    heaviest = density.max()
    if 0 < heaviest < _LIGHTEST or (density > _HEAVIEST).sum() > (density > 0).sum() / 2:
        remedy = f"If it is not in t/m3, set deposit.units.density to one of: {', '.join(units.DENSITY)}"
        raise columns.refuse("density_unit", f"Densities up to {heaviest:g} t/m3 are not rock's", remedy, "density")
    columns.table.fault(
        (density > _HEAVIEST) | (density < 0),
        columns.place("density"),
        "bad_density",
        lambda entry: f"No rock has a density of {density[entry]:g} t/m3",
        "Correct it, or list it in deposit.null_values if it marks air",
    )


def _volume(columns: Columns, grid: Grid, fill: Floats) -> Floats:
    """Cubic metres of rock."""
    whole = None if grid.share is None else grid.volumes
    if "volume" not in columns:
        if whole is None:
            raise no_tonnes(columns)
        return product(whole, fill)
    given = columns.zero_where_null("volume", columns.numbers("volume"), "volume")
    unit = columns.unit("volume", "volume", units.VOLUME)
    given = given * (units.VOLUME[unit] if unit else grid.metres**3)
    if whole is None:
        return given * fill
    columns.table.fault(
        (given > 1.02 * whole) & grid.is_placed,
        columns.place("volume"),
        "bad_volume",
        lambda entry: f"{given[entry]:,.0f} m3 is more than the block's {whole[entry]:,.0f} m3",
        "Correct deposit.block_size or deposit.units.volume, or set deposit.columns.volume = false",
    )
    # A volume short of the whole block's has had the fill applied already.
    return np.where(given > 0.999 * whole, given * fill, given)
