"""The rule that docs/adding-a-rule.md adds: a permit, bought once or never, that opens the second pushback."""

import numpy as np
import pytest

from pitplan_service import rules, verify
from pitplan_service.accounts import valuation
from pitplan_service.model.problem import ArcKind, TaskKind
from pitplan_service.solvers.highs import Highs
from tests.service.mines import ROCK, cuts, goal, mine, searched, solved

FEE = 400.0


def define_permit(draft):
    """`precedence`: start[each cut of pushback 2] >= the period of the permit + 1."""
    permit = draft.add_tasks(1, TaskKind.EVENT)
    draft.add_cash(permit, np.full(draft.case.periods, -FEE))
    draft.wait_for_all(np.flatnonzero(draft.case.cuts.pushback == 1), permit, ArcKind.PRECEDENCE, lag=1)
    draft.report_as("permit", permit)


def permit_fees(case, schedule):
    return FEE * schedule.activities["permit"]


def check_permit(ledger):
    bought = np.flatnonzero(ledger.schedule.activities["permit"]).min(initial=ledger.case.periods)
    opened = ledger.start[ledger.case.cuts.pushback == 1].min()
    if opened < ledger.case.periods and opened <= bought:
        yield f"pushback 2 starts in period {opened + 1}, without a permit"


@pytest.fixture(autouse=True)
def with_the_permit(monkeypatch):
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, define_permit))
    monkeypatch.setattr(verify, "RULES", (*verify.RULES, check_permit))
    monkeypatch.setitem(valuation.CHARGES, "permits", permit_fees)


@pytest.mark.parametrize("method", [solved, lambda case: searched(case, Highs(), rounds=10)], ids=["whole", "search"])
@pytest.mark.parametrize(("bitumen", "bought", "worth"), [(10, [0, 1, 0], 1350 + 225 - 200), (8, [0, 0, 0], 1350)])
def test_the_permit_is_bought_at_the_last_moment_and_only_if_it_pays(method, bitumen, bought, worth):
    """A period's digging earns $900, and is worth 1, 1/2 and 1/4. Pushback 1 lasts two periods."""
    deposit = cuts(ore=np.full(30, 10), pushback=np.arange(30) // 20, bitumen=np.where(np.arange(30) < 20, 10, bitumen))
    outcome = method(mine(deposit, 3, [goal(ROCK, 3, 100)]))
    assert outcome.schedule.activities["permit"].tolist() == bought
    assert outcome.figures.objective == pytest.approx(worth)
