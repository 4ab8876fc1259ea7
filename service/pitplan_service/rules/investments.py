"""Capacity that can be bought once, in any period, or never."""

from pitplan_service.model.problem import TaskKind
from pitplan_service.model.schedule import Purchase
from pitplan_service.rules.draft import Draft


def define_investments(draft: Draft) -> None:
    """Each is an event. A limit that it adds to becomes: used[t] - adds x (paid by period t - lead) <= max[t]."""
    case = draft.case
    for investment in case.investments:
        paid = None if case.fixed is None else case.fixed.period_paid(investment.name)
        purchase = draft.add_tasks(1, TaskKind.EVENT, case.fixed_periods if paid is None else paid, paid)
        draft.add_cash(purchase, -investment.cost)
        draft.report_as(Purchase(investment.name), purchase)
        measure = draft.task_measure(purchase, 1.0)
        for limit, adds in investment.adds.items():
            draft.additions.setdefault(limit, []).append((measure, investment.lead, adds))
