"""Whether a plan from blocks can be dug, as figures and in words."""

from dataclasses import dataclass
from typing import NamedTuple

from pitplan.v1 import result_pb2

MOST_UNWORKABLE = 0.02
_KEYS = {"cramped": "min_width", "scattered": "max_areas", "ahead": "max_lead", "split": "min_width"}
_MEANINGS = {
    "cramped": "cramped, with less than {:,g} m to work in",
    "scattered": "scattered beyond {:,g} working areas in a period",
    "ahead": "out of direction, too far ahead of the face for a lead of {:,g} m",
    "split": "split from the period in which the rest of their block is dug",
}


@dataclass(frozen=True)
class Workability:
    """Shares of the tonnes dug, and what they were measured against: the case's keys, or else usual values."""

    workable: bool  # each share is at most 2%
    cramped: float
    scattered: float
    ahead: float | None  # None with no mining direction
    split: float
    min_width: float
    max_areas: int
    max_lead: float | None


class Measure(NamedTuple):
    name: str
    share: float
    against: str  # such as "min_width = 90"
    fault: str  # a sentence if the share is too high, else empty


def workability_from(message: result_pb2.Workability) -> Workability:
    has_direction = message.HasField("ahead")
    return Workability(
        workable=not any(measure.fault for measure in measures_of(message)),
        cramped=message.cramped.share,
        scattered=message.scattered.share,
        ahead=message.ahead.share if has_direction else None,
        split=message.split.share,
        min_width=message.cramped.setting,
        max_areas=round(message.scattered.setting),
        max_lead=message.ahead.setting if has_direction else None,
    )


def measures_of(message: result_pb2.Workability) -> list[Measure]:
    return [_measure(name, getattr(message, name)) for name in _KEYS if message.HasField(name)]  # type: ignore[arg-type]


def in_words(message: result_pb2.Workability) -> list[str]:
    faults = [measure.fault for measure in measures_of(message) if measure.fault]
    return ["This plan may not be workable.", *faults] if faults else ["This plan is workable."]


def _measure(name: str, found: result_pb2.UnworkableShare) -> Measure:
    key = _KEYS[name]
    against = f"{key} = {found.setting:g}{'' if found.given else ', assumed'}" if found.setting else ""
    if found.share <= MOST_UNWORKABLE:
        return Measure(name, found.share, against, "")
    what = f"{found.share:.1%} of the tonnes are {_MEANINGS[name].format(found.setting)}"
    remedy = f"Give deposit.{key} and a [design]" if name == "ahead" else f"Give design.{key}"
    return Measure(name, found.share, against, f"{what}. The most: {'; '.join(found.places)}. {remedy} to prevent it.")
