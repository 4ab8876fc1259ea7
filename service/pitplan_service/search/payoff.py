"""What each way of spending time has gained lately, so that more time goes where it pays."""

import math
import threading
from collections.abc import Hashable
from typing import NamedTuple, TypeVar

import numpy as np

Way = TypeVar("Way", bound=Hashable)

_MEMORY = 0.25  # of all the seconds spent so far: the age at which a gain counts for 1 / e


class _Recent(NamedTuple):
    """Totals that fade."""

    dollars: float = 0.0
    seconds: float = 0.0
    calls: float = 0.0


class Payoffs:
    def __init__(self) -> None:
        self._recent: dict[Hashable, _Recent] = {}
        self._spent = 0.0
        self._lock = threading.Lock()

    def record(self, way: Hashable, dollars: float, seconds: float) -> None:
        with self._lock:
            self._spent += seconds
            kept = math.exp(-seconds / max(_MEMORY * self._spent, 1e-9))
            faded = {each: _Recent(*(kept * total for total in old)) for each, old in self._recent.items()}
            old, gain = faded.get(way, _Recent()), dollars if 0 < dollars < math.inf else 0.0
            self._recent = faded | {way: _Recent(old.dollars + gain, old.seconds + seconds, old.calls + 1)}

    def seconds(self, way: Hashable) -> float:
        return self._recent.get(way, _Recent()).seconds

    def seconds_a_call(self, way: Hashable) -> float:
        """0 if it has not been tried."""
        recent = self._recent.get(way, _Recent())
        return recent.seconds / recent.calls if recent.calls else 0.0

    def dollars_a_second(self, way: Hashable) -> float:
        recent = self._recent.get(way, _Recent())
        return recent.dollars / recent.seconds if recent.seconds else 0.0

    def draw(self, odds: dict[Way, float], idle_share: float, rng: np.random.Generator) -> Way:
        """The odds are shares of the time. A way keeps less of its own the less it has paid, down to `idle_share`."""
        rates = np.array([self.dollars_a_second(way) for way in odds])
        chances = np.array(list(odds.values())) * np.maximum(rates / (rates.max() or 1), idle_share)
        seconds = np.array([self.seconds_a_call(way) for way in odds])
        if seconds.any():
            chances /= np.where(seconds > 0, seconds, seconds[seconds > 0].mean())
        return list(odds)[rng.choice(len(odds), p=chances / chances.sum())]
