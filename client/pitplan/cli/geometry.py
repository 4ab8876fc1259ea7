"""pitplan geometry"""

from pathlib import Path

import click

import pitplan
from pitplan.cli import flags
from pitplan.cli.terminal import say, warn


@click.command("geometry")
@click.argument("folder", metavar="RESULT_DIR", type=flags.FOLDER)
@click.option("--out", required=True, metavar="DIR", type=flags.FOLDER, help="The folder to write in.")
@click.option("--format", "formats", multiple=True, type=click.Choice(["dxf", "omf"]), help="Write this one alone.")
@click.option("--period", "periods", multiple=True, type=int, metavar="N", help="Draw this period alone. Repeatable.")
@click.option(
    "--case",
    "case_file",
    metavar="CASE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The case that was solved, to put its blocks' tonnes and grades in the OMF file.",
)
@click.option("--overwrite", is_flag=True, help="Replace files of the same names.")
def command(
    folder: Path, out: Path, formats: tuple[str, ...], periods: tuple[int, ...], case_file: Path | None, overwrite: bool
) -> None:
    """Write a result's pit surfaces as DXF and its blocks as OMF."""
    result = pitplan.Result.load(folder)
    case = None if case_file is None else pitplan.read_case(case_file)
    paths = result.save_geometry(out, formats=formats or None, periods=periods or None, case=case, overwrite=overwrite)
    if not formats and not result.message.HasField("blocks"):
        warn("Warning: The case gave cuts, whose shapes are not known, so there are no surfaces.")
    for path in paths:
        say(f"Written to {path}.")
