"""pitplan check"""

from __future__ import annotations

import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

import pitplan
from pitplan.answers import Validation
from pitplan.cli import flags
from pitplan.cli.design import exact_pit, show_design
from pitplan.cli.exit_codes import NO_SCHEDULE
from pitplan.cli.terminal import MATERIALS, number, say, show_table, warn
from pitplan.problems import counted

if TYPE_CHECKING:
    import pandas as pd

STORAGE = {
    "tailings": "Tailings",
    "in_pit_capacity": "In-pit cells",
    "external_required": "External facility, required",
    "external_capacity": "External facility, designed",
}


@click.command("check")
@flags.case_argument
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@flags.server_options(required=False)
def command(case_file: Path, as_json: bool, connect: flags.Connect) -> None:
    """Validate a case, and show its reserves and tailings balance."""
    try:
        with connect() as client:
            case = client.load(case_file)
            validation = client.check(case)
    except pitplan.CaseError as error:
        if as_json:
            print(json.dumps({"problems": [dataclasses.asdict(problem) for problem in error.problems]}, indent=2))
        raise
    for warning in validation.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print(json.dumps(record(case, validation), indent=2))
    else:
        show(case, validation)
    if validation.infeasibility:
        warn("The case is well formed, but infeasible: no schedule can meet it.")
        for proof in validation.infeasibility:
            warn(f"  {proof}")
        sys.exit(NO_SCHEDULE)


def record(case: pitplan.LoadedCase, validation: Validation) -> dict[str, object]:
    """Warnings are left to standard error: they name files, and this must not depend on how a file was saved."""
    reserves = validation.tables["reserves"]
    tables = {name: table.to_json(orient="records", double_precision=6) for name, table in validation.tables.items()}
    return {
        "name": case.message.name,
        "periods": case.message.periods,
        "cuts": validation.cuts,
        "arcs": validation.arcs,
        "tonnes": {material: round(float(reserves[material].sum()), 3) for material in MATERIALS},
        "pit": exact_pit(validation.tables),
        "infeasibility": validation.infeasibility,
        "tables": {name: json.loads(text) for name, text in tables.items()},
    }


def show(case: pitplan.LoadedCase, validation: Validation) -> None:
    sizes = (counted(case.message.periods, "period"), counted(validation.cuts, "cut"), counted(validation.arcs, "arc"))
    say(f"{case.message.name or 'The case'} is valid: {', '.join(sizes)}.")
    if not case.message.minelib:  # its files give no tonnes
        show_design(validation.tables)
        show_reserves(validation.tables["reserves"])
        show_balance(validation.tables)


def show_balance(tables: dict[str, pd.DataFrame]) -> None:
    if (balance := tables.get("material_balance")) is not None:
        rows = [
            (
                MATERIALS.get(row["material"], row["material"].capitalize()),
                millions(row["tonnes"]),
                millions(row["volume"]),
            )
            for row in balance.to_dict("records")
            if row["tonnes"]
        ]
        show_table("Life-of-mine material balance", ("Material", "Mt", "Mm3"), rows)
    if (cells := tables.get("cells")) is not None:
        rows = [(row["cell"], row["place"], millions(row["capacity"])) for row in cells.to_dict("records")]
        show_table("Tailings cells", ("Cell", "Place", "Mm3"), rows)
    if (storage := tables.get("storage_balance")) is not None:
        totals = [(label, millions(storage[name].iloc[0])) for name, label in STORAGE.items()]
        spare = ("To spare, %", number(storage["spare_percent"].iloc[0], 1))
        show_table("Tailings balance", ("", "Mm3"), [*totals, spare])


def show_reserves(reserves: pd.DataFrame) -> None:
    """The paper's Table 3: a column for each pushback, and one for the whole pit."""
    unit, scale, decimals = ("Mt", 1e6, 2) if reserves["rock"].sum() >= 1e7 else ("t", 1, 0)
    rows = []
    for name in reserves.columns.drop("pushback"):
        values = reserves[name]
        material, _, element = name.partition("_")
        if name in MATERIALS:
            amounts = (number(amount / scale, decimals) for amount in (*values, values.sum()))
            rows.append((f"{MATERIALS[name]}, {unit}", *amounts))
        elif material in MATERIALS:
            tonnes = reserves[material].where(values.notna(), 0.0)
            mean = (values * tonnes).sum() / tonnes.sum() if tonnes.sum() else None
            rows.append((f"{MATERIALS[material]} {element} grade", *(number(grade, 2) for grade in (*values, mean))))
        else:
            rows.append((name.capitalize(), *map(number, (*values, values.sum()))))
    show_table("Reserves by pushback", ("Pushback", *reserves["pushback"], "Total"), rows)


def millions(value: float) -> str:
    return number(value / 1e6, 2)
