"""A case's and a schedule's accounts, as the tables that a planner reads. Periods count from 1 here."""

from pitplan_service.accounts.tables import cut_off, money, production, storage, targets
from pitplan_service.accounts.tables.table import GradeUnits, Table
from pitplan_service.arrays import Ints
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

__all__ = ["GradeUnits", "Table", "accounts"]


def accounts(
    case: Case, schedule: Schedule | None = None, block_cut: Ints | None = None, grade_units: GradeUnits | None = None
) -> dict[str, Table]:
    """Every table that has rows. Without a schedule, those that are known before solving."""
    tables: dict[str, Table] = {}
    if schedule is not None:
        tables |= {
            "periods": production.by_period(case, schedule),
            "goals": targets.goals(case, schedule),
            "limits": targets.limits(case, schedule),
            "pushback_periods": production.by_pushback(case, schedule),
            "destinations": production.by_destination(case, schedule),
            "grades": targets.grades(case, schedule, grade_units or {}),
            "cut_off": cut_off.cut_offs(case, schedule, grade_units or {}),
            "cash_flow": money.cash_flow(case, schedule),
            "pushback_values": money.pushback_values(case, schedule),
            "tailings": storage.containment(case, schedule),
            "cell_room": storage.room_by_cell(case, schedule),
        }
    tables |= {
        "reserves": production.reserves(case.cuts, block_cut, grade_units or {}),
        "material_balance": storage.material_balance(case, schedule),
        "storage_balance": storage.storage_balance(case, schedule),
        "cells": storage.cells(case, schedule),
        "dyke_stages": storage.dyke_stages(case, schedule),
    }
    return {name: table for name, table in tables.items() if table}
