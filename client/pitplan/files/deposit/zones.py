"""What the block model's columns say about slopes and about ground that is off limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pitplan.files import keys
from pitplan.files.deposit.columns import Columns
from pitplan.files.packing import Ints, Mask
from pitplan.files.tables.labels import Labels, read_labels
from pitplan.problems import CaseError, counted, dotted, listed, quoted
from pitplan.v1 import deposit_pb2

Slope = str | float | dict[str, list[float]]

_PATTERNS = {"1:5": deposit_pb2.SLOPE_PATTERN_ONE_FIVE, "1:9": deposit_pb2.SLOPE_PATTERN_ONE_NINE}


@dataclass(frozen=True)
class SlopeZones:
    slopes: list[Slope]
    # 0 for the case's own slope, and n for `slopes[n - 1]`.
    of_row: Ints


def slope_message(slope: Slope) -> deposit_pb2.Slope:
    if isinstance(slope, str):
        return deposit_pb2.Slope(pattern=_PATTERNS[slope])
    if isinstance(slope, dict):
        return deposit_pb2.Slope(
            by_azimuth=deposit_pb2.SlopeRosette(azimuth=slope["azimuth"], degrees=slope["degrees"])
        )
    return deposit_pb2.Slope(degrees=slope)


def read_slope_zones(columns: Columns, is_solid: Mask) -> SlopeZones | None:
    settings = columns.settings
    if not settings.slope_zones and not settings.slope_column:
        return None
    if settings.slope_column:
        place = _place_of(columns, settings.slope_column, "deposit.slope_column")
    elif "rock_type" in columns:
        place = columns.place("rock_type")
    else:
        remedy = "Name the column that they go by with deposit.slope_column"
        raise CaseError([columns.missing("rock_type", ", which deposit.slope_zones needs", remedy)])
    zones = _by_name(columns, place, settings.slope_zones) if settings.slope_zones else _by_angle(columns, place)
    if settings.slope is None:
        unzoned = is_solid & (zones.of_row == 0)
        cause = f"No slope is given for {counted(unzoned.sum(), 'block')}, so the 1:5 pattern holds there"
        columns.table.warn(unzoned, place, "default_slope", cause, "Set deposit.slope for them")
    return zones


def read_off_limits(columns: Columns, areas: Mapping[str, keys.OffLimits]) -> dict[str, Ints]:
    """The rows of each area that is marked in a column."""
    rows = {}
    for name, area in areas.items():
        if area.column:
            key = dotted(("design", "off_limits", name))
            place = _place_of(columns, area.column, f"{key}.column")
            labels = read_labels(columns.table, place)
            _warn_of_unmatched(columns, place, labels, area.values, f"{key}.values")
            rows[name] = np.flatnonzero(labels.among(area.values))
    return rows


def _by_name(columns: Columns, place: int, slopes: Mapping[str, Slope]) -> SlopeZones:
    labels = read_labels(columns.table, place)
    _warn_of_unmatched(columns, place, labels, slopes, "deposit.slope_zones")
    zone_of_label = np.zeros(len(labels.names), dtype=np.int64)
    each_label = Labels(labels.names, np.arange(len(labels.names)))
    for zone, name in enumerate(slopes, start=1):
        zone_of_label[each_label.among([name])] = zone
    return SlopeZones(list(slopes.values()), zone_of_label[labels.codes])


def _by_angle(columns: Columns, place: int) -> SlopeZones:
    """Angles are rounded down to whole degrees, the safe side, so that there are few zones. 0 is no angle."""
    columns.assign("slope", place)
    degrees = np.nan_to_num(columns.numbers("slope"))
    is_bad = (degrees != 0) & ((degrees < 1) | (degrees > 90))
    columns.table.fault(
        is_bad,
        place,
        "bad_slope",
        lambda entry: f"{degrees[entry]:g} is not a wall angle",
        "Give degrees from the horizontal, from 1 to 90. For a column of codes, add deposit.slope_zones",
    )
    whole = np.where(is_bad, 0, np.floor(degrees + 1e-6)).astype(np.int64)
    angles = np.unique(np.append(0, whole))
    return SlopeZones([float(angle) for angle in angles[1:]], np.searchsorted(angles, whole))


def _place_of(columns: Columns, name: str, key: str) -> int:
    if not (places := columns.find(name)):
        raise CaseError([columns.missing(name, f", which {key} names", "Correct that key")])
    columns.used.setdefault(places[0], key)
    return places[0]


def _warn_of_unmatched(columns: Columns, place: int, labels: Labels, values: Iterable[str], key: str) -> None:
    """A misspelt name would leave weak rock steep, or a river open to digging, so each is worth a warning."""
    each_label = Labels(labels.names, np.arange(len(labels.names)))
    for value in values:
        if not each_label.among([value]).any():
            cause = f"No block is {quoted(value)}, which {key} names"
            remedy = f"Check its spelling. The column holds: {listed(labels.names)}"
            columns.log.warnings.append(columns.table.problem("unused_setting", cause, remedy, place))
