"""pitplan inspect"""

from __future__ import annotations

import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pitplan.cli.terminal import UNKNOWN, number, say, show_table, warn
from pitplan.problems import counted

if TYPE_CHECKING:
    from pitplan.files import Inspection


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--case", "starter", type=click.Path(path_type=Path), metavar="OUT.toml", help="Write a first case.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Read the file with a key of the case's [deposit], such as format.decimal=, or block_size=10,10,5.",
)
def command(file: Path, as_json: bool, starter: Path | None, settings: tuple[str, ...]) -> None:
    """Show how a block model or a table of cuts is read. FILE may also be a case that names one."""
    from pitplan.files import CaseError
    from pitplan.files.starter.inspection import summarise, survey
    from pitplan.files.starter.writing import write_starter

    if starter and file.suffix.lower() == ".toml":
        raise click.UsageError("--case starts from a block model or a table of cuts, not from a case.")
    surveyed = survey(file, dict(map(parse_setting, settings)))
    inspection = summarise(surveyed)
    if as_json:
        print(json.dumps(inspection.as_json(), indent=2))
    else:
        show(inspection)
    for warning in inspection.warnings:
        warn(f"Warning: {warning}")
    if inspection.problems:
        warn("To try a key of [deposit] here, give --set KEY=VALUE.")
        raise CaseError(inspection.problems)
    if starter:
        for doubt in write_starter(surveyed, starter):
            warn(f"Warning: {doubt}")
        warn(f"Wrote {starter}. Review its lines marked CHECK, then run pitplan check on it.")


def parse_setting(text: str) -> tuple[str, object]:
    """The value is TOML, but needs no quotes or brackets, which shells take away."""
    key, equals, value = text.partition("=")
    if not equals:
        raise click.BadParameter(f"{text!r} is not KEY=VALUE.", param_hint="--set")
    for form in (value, f"[{value}]") if value.strip() else ():
        try:
            return key.strip(), tomllib.loads(f"value = {form}")["value"]
        except (ValueError, RecursionError):
            continue
    return key.strip(), value.strip("[]").split(",") if "," in value.strip(",") else value


def show(inspection: Inspection) -> None:
    say(f"{inspection.file}: {counted(inspection.blocks, inspection.kind.removesuffix('s'))}")
    details = (f"{key.replace('_', ' ')} {value}" for key, value in inspection.format.items() if key != "format")
    facts = {"Read as": "; ".join([inspection.format["format"], *details])}
    if inspection.block_size and inspection.grid and inspection.origin:
        facts["Block size"] = f"{' x '.join(map(figure, inspection.block_size))} {inspection.length_unit}"
        facts["Grid"] = f"{' x '.join(map(str, inspection.grid))} cells at azimuth {figure(inspection.azimuth)}"
        facts["Origin"] = ", ".join(f"{value:.12g}" for value in inspection.origin)
        facts["Sub-blocks"] = number(inspection.sub_blocks)
        facts["Air or left out"] = number(inspection.left_out)
    if inspection.tonnes is not None:
        facts["Rock"] = f"{number(inspection.tonnes)} t"
    elif not inspection.problems:
        facts["Rock"] = "no column is recognised as tonnes or density: a case must name one, or give a density"
    if inspection.pushbacks:
        facts["Pushbacks"] = ", ".join(inspection.pushbacks[:20]) + ", ..." * (len(inspection.pushbacks) > 20)
    for label, fact in facts.items():
        say(f"  {label:<17}{fact}")
    rows = [
        (
            name,
            column.role or UNKNOWN,
            column.unit or "",
            *(figure(column.min), figure(column.max), number(column.nulls)),
            ", ".join(column.values or [])[:60],
        )
        for name, column in inspection.columns.items()
    ]
    show_table("Columns", ("Name", "Role", "Unit", "Min", "Max", "Nulls", "Values"), rows)


def figure(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:z,.4f}".rstrip("0").rstrip(".") if value == 0 or 1e-3 <= abs(value) < 1e15 else f"{value:.3g}"
