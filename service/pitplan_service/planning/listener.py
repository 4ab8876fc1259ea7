"""What planning from blocks tells, beyond what a search does."""

from typing import Protocol

from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.search.run import Listener


class PlanListener(Listener, Protocol):
    def cuts_drawn(self, case: Case, found: tuple[Schedule, Figures] | None) -> None:
        """The case has new cuts, and all that is told from now on is of those. No bound on the old ones holds.

        They come with a verified schedule that beats the last, unless there has been none yet.
        """

    def block_bound(self, value: float) -> None:
        """No schedule of the pit's blocks has a greater objective, however it is cut."""
