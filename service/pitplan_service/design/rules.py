"""What a planner asks of a design, and how one that cannot be drawn is refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pitplan_service.arrays import Flags

REVENUE_FACTORS = (*(percent / 100 for percent in range(20, 101, 5)), 1.1, 1.2, 1.3, 1.4, 1.5)


@dataclass(frozen=True)
class PitLimit:
    """The most valuable pit, in dollars or, given a ratio, in ratio x bitumen in place - total volume."""

    tv_bip: float | None = None
    revenue_factor: float = 1.0  # multiplies the revenue, or the ratio
    shells: tuple[float, ...] = REVENUE_FACTORS  # the other factors of the pit-by-pit table


@dataclass(frozen=True, eq=False)
class DesignRules:
    pit_limit: PitLimit | None = None  # None means all the rock that can be reached
    pushbacks: int = 0  # 0 keeps the blocks' own
    min_width: float = 0.0  # metres
    off_limits: Mapping[str, Flags] = field(default_factory=dict)  # each area's rows
    within: Flags | None = None  # the rows of an earlier pit, outside which nothing is dug


class BadDesign(ValueError):
    """The deposit cannot be laid out as asked. `key` is the rule to change."""

    def __init__(
        self, code: str, key: Literal["pit_limit", "pushbacks", "min_width", "off_limits"], cause: str, remedy: str
    ) -> None:
        super().__init__(f"{key}: {cause} {remedy}")
        self.code, self.key, self.cause, self.remedy = code, key, cause, remedy
