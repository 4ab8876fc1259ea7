"""Warns of what was not used and might have changed the tonnes."""

import numpy as np

from pitplan.files import units
from pitplan.files.deposit import roles, tonnage, vocabulary
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.grid import Grid
from pitplan.files.deposit.positions import LENGTH_ROLES
from pitplan.files.packing import Floats
from pitplan.problems import quoted

# The code of a warning that a column may hold the tonnes or density that the file seems to lack.
POSSIBLE_WEIGHT = "possible_weight"
# t/m3, from coal to massive iron ore.
_USUAL_DENSITIES = (1.2, 5.5)
_AGREEMENT = 0.02
_MEANINGS = {"fill": "how full blocks are", "air": "air", "topo": "the topography", "mined": "mined-out ground"}


def warn_of_unused_columns(columns: Columns, grid: Grid, fill: Floats, rock: Floats | None) -> None:
    """`rock` is each row's tonnes by the file's own columns. Naming a role in the case settles the matter for it."""
    for place, heading in enumerate(columns.headings):
        role = columns.role_at(place)
        if place in columns.used or role not in (None, "density"):
            continue
        is_derived = roles.has_word(heading, vocabulary.DERIVED) or "$" in columns.table.names[place]
        is_of_a_part = any(
            roles.is_element(word) or word in roles.MATERIALS for word in (*heading.words, *heading.keys)
        )
        hinted = [role for role in roles.BLOCK_ROLES if _hints_at(columns, place, role)]
        share = next((role for role in hinted if role in _MEANINGS), None)
        weight = next((role for role in ("density", "tonnes") if role in hinted), None)
        if share and not weight:
            _warn_of_share(columns, place, share)
        elif is_derived or is_of_a_part:
            continue
        elif rock is None:
            _warn_of_weight(columns, grid, place, weight)
        elif weight and weight not in columns.settings.columns:
            _compare(columns, grid, fill, rock, place, weight)


def warn_of_feet(columns: Columns) -> None:
    """Feet taken for metres make a block 35 times too heavy."""
    lengths = [place for role in LENGTH_ROLES for place in columns.candidates(role)]
    if columns.stated_unit("length") or any(map(columns.written_unit, lengths)):
        return
    marked = [units.unit_named(columns.written_unit(place)) for place in columns.used]
    marked += [tonnage.implied_density_unit(columns, place) for place in columns.candidates("density")]
    marked += map(units.unit_named, columns.settings.units.values())
    if imperial := next((unit for unit in marked if unit in units.IMPERIAL), None):
        cause = f"Lengths were read as metres, though a column is in {imperial}"
        columns.warn("assumed_unit", cause, 'Set deposit.units.length to "ft" or "m"')


def _hints_at(columns: Columns, place: int, role: str) -> bool:
    heading, hints = columns.headings[place], roles.BLOCK_ROLES[role].hints
    if role in ("tonnes", "density") and units.unit_named(columns.written_unit(place)) in units.MEASURES[role]:
        return True
    return bool(hints and (roles.has_word(heading, hints) or _SPELLINGS[role].likeness(heading)))


def _warn_of_share(columns: Columns, place: int, role: str) -> None:
    name = columns.table.names[place]
    is_settled = role in columns.settings.columns or any(
        place in columns.find(key) for key in columns.settings.leave_out
    )
    says_nothing = set(columns.table.sample(place)) <= {"0", "0.0"} and role != "topo"
    if not is_settled and not says_nothing:
        remedy = (
            f"Set deposit.columns.{role} to {quoted(name)} if it is a share of each block, or to false. "
            "If it holds codes, list those to leave out in deposit.leave_out"
        )
        columns.warn("unused_column", f"This column may mark {_MEANINGS[role]}, but was not used", remedy, place)


def _warn_of_weight(columns: Columns, grid: Grid, place: int, role: str | None) -> None:
    """With no tonnes or density in the file, a column is suspect for its name, or for its values alone."""
    values = columns.peek(place)
    if values is None or not (is_rock := values > 0).any():
        return
    if role is None and not columns.written_unit(place):
        if _are_densities(values[is_rock]) and (values[is_rock] % 1).any():
            role = "density"
        elif _are_densities((values / grid.volumes)[is_rock]):
            role = "tonnes"
    if role and role not in columns.settings.columns:
        name = quoted(columns.table.names[place])
        remedy = f"Set deposit.columns.{role} to {name} if it does, or to false"
        columns.warn(POSSIBLE_WEIGHT, f"This column may hold the blocks' {role}, but was not used", remedy, place)


def _are_densities(values: Floats) -> bool:
    """Partly filled blocks may be lighter."""
    light, heavy = np.quantile(values, [0.2, 0.999])
    return bool(_USUAL_DENSITIES[0] <= light and heavy <= _USUAL_DENSITIES[1])


def _compare(columns: Columns, grid: Grid, fill: Floats, rock: Floats, place: int, role: str) -> None:
    values = columns.peek(place)
    if values is None or (role == "density" and grid.share is None):
        return
    unit = units.unit_named(columns.written_unit(place)) or columns.stated_unit(role)
    if unit is not None and unit not in units.MEASURES[role]:
        return
    if role == "density":
        density = units.as_density(values, unit or tonnage.implied_density_unit(columns, place))
        other = np.nan_to_num(density) * grid.volumes
    else:
        other = np.nan_to_num(values) * units.TONNES[unit or "t"]
    # Either figure may or may not allow for the blocks' fill.
    pairs = ((other, rock), (other * fill, rock), (other, rock * fill))
    if all(np.abs(one - two).sum() > _AGREEMENT * np.abs(two).sum() for one, two in pairs):
        name = quoted(columns.table.names[place])
        cause = f"This column was not used. It gives {(other * fill).sum():,.0f} t, against {rock.sum():,.0f} t as read"
        remedy = f"Set deposit.columns.{role} to {name} to use it, or to false"
        if role == "density" and "tonnes" in columns:
            remedy = "Set deposit.columns.tonnes = false to use it, or deposit.columns.density = false"
        columns.warn("tonnes_disagree", cause, remedy, place)


_SPELLINGS = roles.spellings(roles.BLOCK_ROLES)
