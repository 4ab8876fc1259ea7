"""A result as it is read, apart from how it is saved."""

from collections.abc import Iterable
from functools import cached_property

import pandas as pd

from pitplan.frames import messages
from pitplan.frames.summary import ProgressRow, Summary, summary_from
from pitplan.v1 import result_pb2


class ResultView:
    """The half of `Result` that the report needs."""

    def __init__(self, message: result_pb2.Result, progress: Iterable[ProgressRow] = ()) -> None:
        self.message = message
        self.progress = tuple(progress)

    @cached_property
    def summary(self) -> Summary:
        return summary_from(self.message)

    @property
    def has_schedule(self) -> bool:
        return self.message.HasField("schedule")

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Period, cut, material, destination and tonnes. It has no rows if there is no schedule."""
        return messages.schedule_frame(self.message.schedule)

    @cached_property
    def reclaims(self) -> pd.DataFrame:
        """What is taken from stockpiles: period, stockpile, material, destination and tonnes."""
        return messages.reclaim_frame(self.message.schedule)

    @cached_property
    def cuts(self) -> pd.DataFrame:
        """The cuts as solved."""
        return messages.cuts_frame(self.message)

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """Each block's cut, period, pushback and destination, in the input's order. No rows for cut input."""
        return messages.blocks_frame(self.message)

    @cached_property
    def block_schedule(self) -> pd.DataFrame:
        """The schedule by block: row (in the input, from 1), period, material, destination and tonnes."""
        return messages.block_schedule_frame(self.message)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The plan's accounts, as in the workbook."""
        return messages.tables_from(self.message.tables)
