"""The share of each block that is rock, from columns of fill, air, topography and mined-out ground."""

import functools
from dataclasses import dataclass

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.grid import Grid
from pitplan.files.deposit.recognition import is_text
from pitplan.files.deposit.vocabulary import NO_WORDS, YES_WORDS
from pitplan.files.packing import Floats, constant, extremes
from pitplan.files.tables.headings import key_of
from pitplan.files.tables.labels import read_labels
from pitplan.problems import counted, quoted

_GONE = {"topo": "above the topography", "mined": "mined out"}


@dataclass(frozen=True)
class Shares:
    # The share that each role's column leaves as rock.
    by_role: dict[str, Floats]
    # The least of them: one column often includes what another says.
    fill: Floats

    def report(self, columns: Columns, grid: Grid, is_weighed: bool) -> None:
        for role, share in self.by_role.items():
            if extremes(share)[0] == 1:
                continue
            place, is_partial = columns.place(role), (share > 0) & (share < 1)
            blocks = counted(is_partial.sum(), "partly filled block")
            if is_weighed:
                cause = f"Tonnes are taken as given, not scaled by the fill of {blocks}"
                remedy = "To scale them, give density in their place"
                columns.table.warn(is_partial, place, "fill_not_applied", cause, remedy)
            if role in _GONE:
                gone = (share == 0) if is_weighed else 1 - share
                cause = f"Left out as {_GONE[role]}: {np.average(gone, weights=grid.volumes):.1%} of the model's volume"
                remedy = f"If this column means something else, set deposit.columns.{role} = false"
                columns.table.warn(gone > 0, place, f"{role}_applied", cause, remedy)
            elif is_partial.any() and not is_weighed:
                cause = f"Left out as air: on average {1 - share[is_partial].mean():.0%} of {blocks}"
                columns.table.warn(is_partial, place, "partly_filled", cause)


def read_shares(columns: Columns, grid: Grid) -> Shares:
    by_role = {}
    if "fill" in columns:
        by_role["fill"] = columns.zero_where_null("fill", read_share(columns, "fill"), "fill")
    if "air" in columns:
        by_role["air"] = 1 - np.nan_to_num(read_share(columns, "air"))
    for role in _GONE:
        if role in columns and (share := _ground_left(columns, grid, role)) is not None:
            by_role[role] = share
        elif role in columns:
            columns.release(role)
    fill = functools.reduce(np.minimum, by_role.values()) if by_role else constant(1, len(columns.table))
    return Shares(by_role, fill)


def read_share(columns: Columns, role: str) -> Floats:
    """From 0 to 1, whether written so, in percent, or as yes and no."""
    place = columns.place(role)
    if (flags := _flags(columns, place)) is not None:
        return flags
    values = columns.numbers(role)
    unit = columns.unit(role, role, units.SHARE)
    if unit == "%" or (unit is None and np.nanmax(values, initial=0) > 2):
        values = values / 100
    columns.table.fault(
        (values < 0) | (values > 1.001),
        place,
        "bad_fill",
        lambda entry: f"{columns.table.cell(place, entry)} is not a share of a block",
        f"Give 0 to 1, or 0 to 100. If this column means something else, set deposit.columns.{role} = false",
    )
    return np.clip(values, 0, 1)


def _flags(columns: Columns, place: int) -> Floats | None:
    if not is_text(columns.table, place):
        return None
    labels = read_labels(columns.table, place)
    meanings = {"": np.nan} | dict.fromkeys(YES_WORDS, 1.0) | dict.fromkeys(NO_WORDS, 0.0)
    words = [key_of(name) for name in labels.names]
    return np.array([meanings[word] for word in words])[labels.codes] if meanings.keys() >= set(words) else None


def _ground_left(columns: Columns, grid: Grid, role: str) -> Floats | None:
    """None if the column's values show that it is not what its name suggests, such as the year of mining."""
    place = columns.place(role)
    is_stated = role in columns.settings.columns or role in columns.settings.units
    values = _flags(columns, place)
    values = columns.peek(place) if values is None else values
    if values is not None and role == "topo" and role not in columns.settings.units and _are_elevations(values, grid):
        bottom = grid.centres[2] - grid.heights / 2
        return np.nan_to_num(np.clip((values - bottom) / grid.heights, 0, 1), nan=1)
    if not is_stated and (values is None or not _are_shares(values, bool(columns.written_unit(place)))):
        return None
    share = read_share(columns, role)
    left = np.nan_to_num(share if role == "topo" else 1 - share, nan=1)
    if is_stated:
        return left
    steps = _steps_upwards(left, grid)
    if (steps > 0).sum() > 2 * (steps < 0).sum():
        name, opposite = quoted(columns.table.names[place]), "air" if role == "topo" else "fill"
        cause = f"Read as its name suggests, this column puts what is {_GONE[role]} underneath the rock"
        remedy = (
            f"If it means the opposite, set deposit.columns.{opposite} = {name}; else deposit.columns.{role} = false"
        )
        raise columns.refuse("ambiguous_share", cause, remedy, role)
    return left if left.any() else None


def _are_shares(values: Floats, has_unit: bool) -> bool:
    """A percent reaches 100 somewhere, or has fractions. Codes and periods do neither."""
    known = values[~np.isnan(values)]
    if not len(known) or known.min() < 0 or known.max() > 100.1:
        return False
    return bool(has_unit or known.max() <= 1.001 or known.max() > 99.9 or (known % 1).any())


def _are_elevations(values: Floats, grid: Grid) -> bool:
    """The ground's elevation is the same all the way down a stack of blocks, and is near the model's top."""
    known = values[~np.isnan(values)]
    if not len(known) or np.isin(known, (0, 1, 100)).all() or known.max() < grid.centres[2].min():
        return False
    steps = _steps_upwards(values, grid)
    return not (np.abs(steps) > 1e-6).any() and (len(steps) > 0 or known.max() > 100)


def _steps_upwards(values: Floats, grid: Grid) -> Floats:
    """How the values change from each block to the next one above it."""
    x, y, z = grid.centres
    order = np.lexsort((z, y, x))
    is_same_stack = (np.diff(x[order]) == 0) & (np.diff(y[order]) == 0)
    return np.asarray(np.diff(values[order])[is_same_stack])
