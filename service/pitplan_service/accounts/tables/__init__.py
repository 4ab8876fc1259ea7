"""A case's and a schedule's accounts, as the tables that a planner reads. Periods count from 1 here."""

import math

from pitplan_service.accounts.piles import delivered
from pitplan_service.accounts.tables import costs, cut_off, money, production, storage, targets
from pitplan_service.accounts.tables.table import GradeUnits, Table
from pitplan_service.arrays import Ints
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

__all__ = ["GradeUnits", "Table", "accounts"]


def accounts(
    case: Case,
    schedule: Schedule | None = None,
    block_cut: Ints | None = None,
    grade_units: GradeUnits | None = None,
    resource: tuple[float, float] = (math.nan, math.nan),
) -> dict[str, Table]:
    """Every table that has rows. Without a schedule, those that are known before solving.

    `resource` is the ore in the whole block model, and the TV:BIP of the pit.
    """
    tables: dict[str, Table] = {}
    units, received = grade_units or {}, None
    if schedule is not None:
        received = delivered(case, schedule)
        tables |= {
            "periods": production.by_period(case, schedule),
            "goals": targets.goals(*received),
            "limits": targets.limits(*received),
            "pushback_periods": production.by_pushback(case, schedule),
            "destinations": production.by_destination(*received),
            "grades": targets.grades(*received, units),
            "cut_off": cut_off.cut_offs(case, schedule, units),
            "cash_flow": money.cash_flow(case, schedule),
            "pushback_values": money.pushback_values(case, schedule),
            "tailings": storage.containment(*received),
            "cell_room": storage.room_by_cell(*received),
            "cell_fill": storage.fill_by_cell(*received),
            "products": costs.products(received),
            "stockpiles": costs.stockpiles(case, schedule),
            "stockpile_grades": costs.stockpile_grades(case, schedule, units),
            "haulage": costs.haulage(case, schedule),
            "investments": costs.investments(case, schedule),
            "fluid_tailings": costs.fluid_tailings(received),
            "resource_use": costs.resource_use(case, schedule, received, *resource),
        }
    placed = (case, None) if received is None else received
    tables |= {
        "reserves": production.reserves(case.cuts, block_cut, units),
        "material_balance": storage.material_balance(case, schedule),
        "storage_balance": storage.storage_balance(case, schedule),
        "cells": storage.cells(*placed),
        "dyke_stages": storage.dyke_stages(*placed),
        "locations": costs.locations(case),
    }
    return {name: table for name, table in tables.items() if table}
