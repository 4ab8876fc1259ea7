"""Floors on the search's own plans and bounds: under a work limit, and with no hand-over to the whole model."""

import numpy as np

from pitplan.example import write_mine
from pitplan.files import read_case
from pitplan_service import intake
from pitplan_service.solvers.highs import Highs
from tests.service.mines import random_mine, searched, solved


def test_most_tiny_cases_get_their_optimum():
    """A cut is a third of a period's digging here, which is the search's weakest ground."""
    losses = []
    for case in map(random_mine, range(3, 15)):
        best, found = solved(case, "cplex").figures, searched(case, Highs(), rounds=12).figures
        losses.append((best.objective - found.objective) / (abs(best.npv) + best.penalties))
    assert np.count_nonzero(np.array(losses) < 1e-4) >= 9
    assert np.mean(losses) < 0.06


def test_a_mine_of_hundreds_of_cuts_is_proven_close_to_its_best(tmp_path):
    case = intake.read_case(read_case(write_mine(tmp_path, seed=1, scale=0.2, dykes=False)).message).case
    outcome = searched(case, Highs(), rounds=20)
    assert outcome.bound - outcome.figures.objective <= 0.06 * abs(outcome.figures.objective)
