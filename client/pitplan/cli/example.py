"""pitplan example"""

from importlib import resources
from pathlib import Path
from typing import Literal

import click

from pitplan.cli import flags
from pitplan.cli.terminal import say
from pitplan.errors import InvalidArgument


@click.command("example")
@click.argument("folder", metavar="DIR", type=flags.FOLDER)
@click.option("--size", type=click.Choice(["small", "full"]), default="small", help="full is the paper's size.")
@click.option("--copper", is_flag=True, help="A steep copper deposit, in place of oil sands.")
@click.option("--scale", type=click.FloatRange(0.01, 100), help="Multiplies the blocks of the full or copper mine.")
def command(folder: Path, size: Literal["small", "full"], copper: bool, scale: float | None) -> None:
    """Write a synthetic mine to start from, with a study of it."""
    # Imported here, so that `pitplan --help` does not wait for pandas.
    from pitplan.example import write_copper_resource, write_example, write_resource

    study = folder / "study.toml"
    if study.exists():
        raise InvalidArgument(f"{study} exists already. Choose another folder.")
    if copper:
        name, case_file = "copper", write_copper_resource(folder, scale=scale or 1.0)
    elif scale is not None:
        name, case_file = "full", write_resource(folder, scale=scale)
    else:
        name, case_file = size, write_example(folder, size)
    study.write_bytes(resources.files("pitplan.study").joinpath(f"examples/{name}.toml").read_bytes())
    say(f"Wrote {case_file} and its files. Next:")
    say(f"  pitplan solve {quoted(case_file)} --out {quoted(folder / 'result')}")


def quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
