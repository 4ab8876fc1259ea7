"""A block model. Every row of data keeps its place; those left out have no tonnes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from pitplan.files.deposit import overlooked, tonnage
from pitplan.files.deposit.assays import Grades, null_grades, read_grades, read_quantities
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.grid import Grid, place_on_grid, strays_to_leave_out
from pitplan.files.deposit.positions import keep_one_realisation, read_positions
from pitplan.files.deposit.pushbacks import Pushbacks, read_pushbacks
from pitplan.files.deposit.roles import Wanted
from pitplan.files.deposit.shares import read_shares
from pitplan.files.deposit.surfaces import Ground, Surfaces
from pitplan.files.deposit.vocabulary import AIR_WORDS, DOUBTFUL_AIR_WORDS
from pitplan.files.kinds import DrawingFile
from pitplan.files.packing import Floats, Ints, Mask, constant, extremes, product
from pitplan.files.tables.headings import key_of
from pitplan.files.tables.labels import Labels, loosely, read_labels
from pitplan.files.tables.layout import looks_numeric
from pitplan.problems import CaseError, counted, dotted, quoted

_MOST_ROCK_TYPES = 1000


@dataclass(frozen=True)
class BlockModel:
    grid: Grid
    # Empty if there are neither tonnes nor a density.
    tonnes: dict[str, Floats]
    # Cubic metres of rock.
    volume: Floats
    is_solid: Mask
    grades: Grades
    quantities: dict[str, Floats]
    pushbacks: Pushbacks
    rock_type: Ints | None
    cut: list[str] | None


class _Rock:
    """The blocks' tonnes, from which blocks are left out one reason at a time."""

    def __init__(self, columns: Columns, tonnes: dict[str, Floats], volume: Floats, fill: Floats) -> None:
        self.columns = columns
        self.tonnes = tonnes
        self.volume = volume
        self.fill = fill
        # The share of each row's rock that no surface has cut away.
        self.kept = constant(1, len(volume))
        self.is_solid = tonnage.has_rock(tonnes) if tonnes else volume > 0

    @property
    def amount(self) -> Floats:
        return tonnage.rock_of(self.tonnes) if self.tonnes else self.volume

    def leave_out(self, marked: Mask, code: str, reason: str, place: int | None = None) -> None:
        marked = marked & self.is_solid
        if marked.any():
            amount = f"{self.amount[marked].sum():,.0f} {'t' if self.tonnes else 'm3'}"
            self.columns.table.warn(
                marked, place, code, f"Left out {reason}: {counted(marked.sum(), 'block')}, {amount}"
            )
            self.is_solid = self.is_solid & ~marked
            self.tonnes = {role: np.where(marked, 0, values) for role, values in self.tonnes.items()}
            self.volume = np.where(marked, 0, self.volume)

    def cut_down(self, ground: Ground, key: str, sources: list[DrawingFile]) -> None:
        """Keep what is under a surface. The rock of a partly filled block is taken to lie at its bottom."""
        if not sources:
            return
        below = ground.share_below(key, sources, self.is_solid)
        kept = np.divide(below, self.fill, out=np.ones_like(below), where=below < self.fill)
        ground.report(key, sources, self.amount * self.is_solid, "t" if self.tonnes else "m3", self.volume, kept)
        self.fill, self.kept, self.volume = np.minimum(below, self.fill), self.kept * kept, self.volume * kept
        self.tonnes = {role: values * kept for role, values in self.tonnes.items()}
        self.is_solid = self.is_solid & (kept > 0)


def read_blocks(columns: Columns, wanted: Wanted, outlines: Any, surfaces: Surfaces, classifies: bool) -> BlockModel:
    keep_one_realisation(columns)
    # Grades come first, so that their faults are listed even when the grid cannot be found.
    grades = read_grades(columns, wanted)
    known_errors = len(columns.log.errors)
    positions = read_positions(columns)
    has_bad_positions = len(columns.log.errors) > known_errors
    grid = place_on_grid(columns, positions)
    shares = read_shares(columns, grid)
    fill = shares.fill
    volume = product(fill, grid.volumes)
    rock = _Rock(columns, tonnage.block_tonnes(columns, grid, shares, classifies), volume, fill)
    is_weighed_by_file = any(role in columns.used.values() for role in ("density", *tonnage.ROCK))
    own_tonnes = rock.amount if rock.tonnes and is_weighed_by_file else None
    _leave_out_marked(columns, rock, fill)
    if not has_bad_positions:
        remedy = "Give it coordinates and a size above 0, or take the row out"
        columns.table.fault(
            rock.is_solid & ~grid.is_placed, None, "no_position", lambda _: "The block has no place", remedy
        )
    strays = strays_to_leave_out(columns, grid, fill, rock.is_solid & grid.is_placed)
    rock.leave_out(strays, "stray_block", "for being off the grid, where there is no empty cell")
    ground = Ground(columns, grid, positions.shapes.sizes)
    rock.cut_down(ground, "topography", surfaces.topography)
    pushbacks = read_pushbacks(columns, outlines, grid.centres, rock.amount, grid.length_unit)
    rock.leave_out(pushbacks.of_row < 0, "no_pushback", "for being in no pushback")
    # After the pushbacks, so that one which is mined out keeps its name, and an even split keeps its walls.
    rock.cut_down(ground, "as_mined", surfaces.as_mined)
    cut = _own_cuts(columns, rock)
    if not rock.is_solid.any():
        reasons = [warning.cause for warning in columns.log.warnings if warning.cause.startswith("Left out")]
        raise columns.refuse("empty_deposit", ". ".join(["No rock is left", *reasons]), "Check those columns")
    _warn_of_null_grades(columns, grades, rock)
    rock_type = _rock_types(columns, rock.is_solid)
    quantities = read_quantities(columns, wanted, rock.is_solid)
    if any(surfaces):
        quantities = {name: values * rock.kept for name, values in quantities.items()}
    if not columns.log.errors:
        overlooked.warn_of_unused_columns(columns, grid, fill, own_tonnes)
    if "tonnes" not in columns:
        overlooked.warn_of_feet(columns)
    return BlockModel(grid, rock.tonnes, rock.volume, rock.is_solid, grades, quantities, pushbacks, rock_type, cut)


def _leave_out_marked(columns: Columns, rock: _Rock, fill: Floats) -> None:
    table = columns.table
    table.warn(
        ~rock.is_solid, None, "air_block", f"Left out for holding no rock: {counted((~rock.is_solid).sum(), 'block')}"
    )
    if extremes(fill)[0] == 0:
        rock.leave_out(fill == 0, "air_block", "for having a fill of 0")
    texts = {place: read_labels(table, place) for place in _columns_that_may_say_air(columns)}
    for place, labels in texts.items():
        rock.leave_out(labels.among(AIR_WORDS), "air_block", "as air", place)
    for name, values in columns.settings.leave_out.items():
        if not (places := columns.find(name)):
            raise CaseError([columns.missing(name, ", which deposit.leave_out names", "Correct that key")])
        columns.used.setdefault(places[0], "leave_out")
        labels = read_labels(table, places[0])
        for value in values:
            if not labels.among([value]).any():
                cause = f"No block is {quoted(value)}, which deposit.leave_out names"
                columns.warn("unused_setting", cause, "Check its spelling", places[0])
        rock.leave_out(labels.among(values), "left_out", "as deposit.leave_out asks", places[0])
    for place, labels in texts.items():
        _warn_of_doubtful_air(columns, rock, place, labels)


def _columns_that_may_say_air(columns: Columns) -> list[int]:
    """Every column of text, unless the case says that there are no rock types."""
    if columns.settings.columns.get("rock_type") is False:
        return []
    table = columns.table
    return [
        place
        for place, column in enumerate(table.columns)
        if place not in columns.used
        and pa.types.is_string(column.type)
        and not all(map(looks_numeric, table.sample(place)))
    ]


def _warn_of_doubtful_air(columns: Columns, rock: _Rock, place: int, labels: Labels) -> None:
    doubtful = set(map(key_of, DOUBTFUL_AIR_WORDS))
    is_marked = labels.among(name for name in labels.names[:_MOST_ROCK_TYPES] if key_of(name) in doubtful)
    is_marked &= rock.is_solid
    if is_marked.any() and columns.used.get(place) != "leave_out":
        word = quoted(labels.at(int(is_marked.argmax())))
        cause = f"{word} may mean that there is no rock, but it was kept as rock in {counted(is_marked.sum(), 'block')}"
        remedy = f"To leave them out, set deposit.leave_out = {{ {dotted([columns.table.names[place]])} = [{word}] }}"
        columns.table.warn(is_marked, place, "unused_column", cause, remedy)


def _rock_types(columns: Columns, is_solid: Mask) -> Ints | None:
    """None if they tell no rock apart, as when the column only marks air."""
    if "rock_type" not in columns:
        return None
    labels = columns.labels("rock_type")
    first_code: dict[str, int] = {}
    codes = np.array([first_code.setdefault(loosely(name), code) for code, name in enumerate(labels.names)])[
        labels.codes
    ]
    return codes if np.ptp(codes[is_solid]) else None


def _own_cuts(columns: Columns, rock: _Rock) -> list[str] | None:
    if "cut" not in columns:
        return None
    labels = columns.labels("cut")
    rock.leave_out(columns.null_labels(labels), "no_cut", "for being in no cut", columns.place("cut"))
    return [name if is_solid else "" for name, is_solid in zip(labels.tolist(), rock.is_solid.tolist(), strict=True)]


def _warn_of_null_grades(columns: Columns, grades: Grades, rock: _Rock) -> None:
    for role in grades.columns:
        nulls = null_grades(columns, grades, role, rock.tonnes, rock.is_solid)
        cause = f"No grade in {counted(nulls.sum(), 'block')}: such a block meets no rule on it, and enters no mean"
        columns.table.warn(nulls, columns.place(role), "null_grade", cause)
