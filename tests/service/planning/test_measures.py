"""The verifier's measures and the annealer's running count, against the independent checker's plain loops."""

import math

import numba
import numpy as np
import pytest
from scipy import ndimage

from pitplan_service.deposit.drawing import MiningRules
from pitplan_service.deposit.workings import WorkingRules, Workings
from pitplan_service.planning.room import set_period, survey_room
from pitplan_service.verify.digging import NEVER, Digging
from tests import check_blocks
from tests.service.deposit.pits import blocks_at, box

PERIODS = 5


def random_plan(seed, width):
    """Patchy periods in a ragged pit, with air, rock outside the pit, and a far block."""
    random, shape = np.random.default_rng(seed), (17, 15, 3)

    def patches():
        field = ndimage.gaussian_filter(random.standard_normal(shape), 1.5)
        return (field / field.std()).ravel()

    is_rock, in_pit, timing = patches() > -1, patches() > -0.8, patches()
    places = np.vstack([box(*shape)[is_rock], [(900, 2, 1)]])
    pushback = np.append(np.where(in_pit, 0, -1)[is_rock], 0)
    blocks = blocks_at(places, size=(10.0, 20.0, 5.0))
    workings = Workings(blocks, pushback, ("1",), WorkingRules(width, 2), MiningRules(), None)
    by_row = np.append((2 + 1.5 * timing).round().clip(0, PERIODS)[is_rock], 1).astype(np.int64)
    period = np.empty(len(workings.cells), np.int64)
    period[workings.cells.of_row[pushback >= 0]] = by_row[pushback >= 0]
    return workings, places, period


def digging_of(workings, period):
    return Digging(workings, np.where(period < PERIODS, period, NEVER), workings.tonnes * (period < PERIODS))


@pytest.mark.parametrize(("seed", "width"), list(enumerate([10, 20, 30, 40, 60, 80])))
def test_cramped_and_scattered_agree_with_the_checker(seed, width):
    workings, places, period = random_plan(seed, width)
    digging, cell_of = digging_of(workings, period), dict(zip(map(tuple, places), workings.cells.of_row, strict=True))
    dug = {place: period[cell] for place, cell in cell_of.items() if cell >= 0 and period[cell] < PERIODS}
    ground, cramped = {place: dug.get(place, math.inf) for place in cell_of}, digging.cramped()
    for place in dug:
        assert cramped[cell_of[place]] == check_blocks.is_cramped(place, ground, workings.square)
    assert cramped.any() or width <= 20
    areas = check_blocks.working_areas(dug, dict.fromkeys(dug, 1))
    assert digging.scattered().sum() == sum(sum(sorted(each)[:-2]) for each in areas) > 0


def test_a_block_is_ahead_past_one_and_a_half_leads_beyond_later_ground_on_its_own_face():
    places = box(2, 8, 1)
    mining = MiningRules(direction=0.0, max_lead=100.0)
    period = np.where((places == (1, 1, 0)).all(axis=1), 1, 0)
    for pushback, expected in (
        (0 * period, places[:, 1] > 4),
        (places[:, 0], (places[:, 1] > 4) & (places[:, 0] == 1)),
    ):
        workings = Workings(blocks_at(places), pushback, ("1", "2"), WorkingRules(), mining, None)
        assert digging_of(workings, period).ahead().tolist() == expected.tolist()


@pytest.mark.parametrize("width", [30, 40])
def test_the_running_count_of_cramped_tonnes_stays_exact(width):
    change = numba.njit(lambda room, place, period: set_period(room, place, period))
    workings, _, period = random_plan(width, width)
    room, random = survey_room(workings, period, workings.tonnes, PERIODS), np.random.default_rng(0)
    tonnes = workings.tonnes[digging_of(workings, period).cramped()].sum()
    for cell in random.integers(len(period), size=200):
        period[cell] = np.clip(period[cell] + random.choice([-2, -1, 1, 2]), 0, PERIODS)
        tonnes += change(room, workings.places[cell], room.undug if period[cell] == PERIODS else period[cell])
        cramped = digging_of(workings, period).cramped()
        assert tonnes == pytest.approx(workings.tonnes[cramped].sum())
