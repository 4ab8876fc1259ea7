"""The tonnes of each block or cut: as given, or from volume, density and fill."""

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.grid import Grid
from pitplan.files.deposit.roles import MATERIALS
from pitplan.files.packing import Floats, Mask, constant, extremes, product
from pitplan.problems import CaseError, counted

ROCK = ("tonnes", "ore", "oi", "waste")
# Tonnes per cubic metre. No rock is heavier, and no deposit is mostly lighter.
_HEAVIEST, _LIGHTEST = 10.0, 0.5


def given_tonnes(columns: Columns, role: str) -> Floats:
    return _zero_where_null(columns, role, columns.measured(role, "tonnes", units.TONNES), "tonnes")


def read_materials(columns: Columns, rock: Floats | None) -> dict[str, Floats]:
    """Ore, OI, waste and TCS. With no column for it, waste is what is left of the rock."""
    parts = {role: given_tonnes(columns, role) for role in MATERIALS if role in columns}
    dug = np.sum([tonnes for role, tonnes in parts.items() if role != "tcs"], axis=0)
    if rock is None:
        if "waste" not in parts:
            columns.log.warnings.append(columns.missing("waste", ", so there is no waste"))
        return parts
    if dug.max() <= 1 < np.median(rock[rock > 0] if (rock > 0).any() else 0):
        raise _not_tonnes(columns, next(iter(parts)))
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


def read_fill(columns: Columns) -> Floats:
    """The share of each block that is rock."""
    if "fill" in columns:
        return _zero_where_null(columns, "fill", _share(columns, "fill"), "fill")
    if "air" in columns:
        return 1 - np.nan_to_num(_share(columns, "air"))
    return constant(1, len(columns.table))


def block_tonnes(columns: Columns, grid: Grid, fill: Floats, classifies: bool) -> dict[str, Floats]:
    """Either "tonnes", for the server to classify, or the materials. Empty if the file and the case give neither."""
    has_materials = "ore" in columns and ("waste" in columns or not classifies)
    is_weighed = "tonnes" in columns or (has_materials and "waste" in columns)
    _warn_of_fill(columns, fill, is_weighed)
    if is_weighed:
        rock = given_tonnes(columns, "tonnes") if "tonnes" in columns else None
    else:
        rock = _weighed(columns, grid, fill)
    if columns.settings.density and (is_weighed or "density" in columns):
        cause = "deposit.density is not used, because the file has its own tonnes or density"
        columns.log.warnings.append(columns.table.problem("unused_setting", cause, "Take the key out", None))
    if has_materials:
        tonnes = read_materials(columns, rock)
    elif rock is None:
        return {}
    else:
        tonnes = {"tonnes": rock} | ({"tcs": given_tonnes(columns, "tcs")} if "tcs" in columns else {})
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


def _warn_of_fill(columns: Columns, fill: Floats, is_weighed: bool) -> None:
    if extremes(fill)[0] == 1 or not (is_partial := (fill > 0) & (fill < 1)).any():
        return
    place, blocks = (
        columns.place("fill" if "fill" in columns else "air"),
        counted(is_partial.sum(), "partly filled block"),
    )
    if is_weighed:
        cause = f"Tonnes are taken as given, not scaled by the fill of {blocks}"
        columns.table.warn(is_partial, place, "fill_not_applied", cause, "To scale them, give density in their place")
    else:
        cause = f"Left out as air: on average {1 - fill[is_partial].mean():.0%} of {blocks}"
        columns.table.warn(is_partial, place, "partly_filled", cause)


def _check_against_volume(columns: Columns, grid: Grid, rock: Floats, role: str) -> None:
    """Kilotonnes, shares of a block, and feet taken for metres all give a density that rock cannot have."""
    if grid.share is None:
        return
    heaviest = float((rock / grid.volumes).max())
    if "density" in columns and 0 < heaviest < _LIGHTEST and (rock.max() <= 1.001 or abs(rock.max() - 100) < 0.1):
        raise _not_tonnes(columns, role)
    if 0 < heaviest < _LIGHTEST or heaviest > _HEAVIEST:
        cause = f"The heaviest block weighs {heaviest:.3g} t for each of its cubic metres"
        remedy = "Check deposit.units.tonnes, deposit.units.length and deposit.block_size"
        columns.log.warnings.append(columns.table.problem("doubtful_tonnes", cause, remedy, columns.place(role)))


def _not_tonnes(columns: Columns, role: str) -> CaseError:
    remedy = f"Set deposit.columns.{role} = false and classify blocks with [materials], or export tonnes"
    return columns.refuse("not_tonnes", "This column holds flags or shares, not tonnes", remedy, role)


def _zero_where_null(columns: Columns, role: str, values: Floats, what: str) -> Floats:
    if np.isnan(extremes(values)[0]):
        nulls = columns.nulls(role, values)
        cause = f"No {what} in {counted(nulls.sum(), 'row')}: taken as 0"
        columns.table.warn(nulls, columns.place(role), "null_amount", cause)
        return np.nan_to_num(values)
    return values


def _share(columns: Columns, role: str) -> Floats:
    values = columns.numbers(role)
    unit = columns.unit(role, role, units.SHARE)
    if unit == "%" or (unit is None and np.nanmax(values, initial=0) > 2):
        values = values / 100
    columns.table.fault(
        (values < 0) | (values > 1.001),
        columns.place(role),
        "bad_fill",
        lambda entry: f"{columns.table.cell(columns.place(role), entry)} is not a share of a block",
        f"Give 0 to 1, or 0 to 100. If this column means something else, set deposit.columns.{role} = false",
    )
    return np.clip(values, 0, 1)


def _weighed(columns: Columns, grid: Grid, fill: Floats) -> Floats | None:
    if "density" not in columns:
        stated = columns.settings.density
        return None if stated is None else _volume(columns, grid, fill) * stated
    density = _zero_where_null(columns, "density", columns.measured("density", "density", units.DENSITY), "density")
    lightest, heaviest = extremes(density)
    if lightest < 0 or not _LIGHTEST <= heaviest <= _HEAVIEST:
        _report_densities(columns, density)
        density = np.clip(density, 0, _HEAVIEST)
    return product(_volume(columns, grid, fill), density)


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
    given = _zero_where_null(columns, "volume", columns.numbers("volume"), "volume")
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
