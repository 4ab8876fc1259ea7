"""pitplan example"""

from importlib import resources
from pathlib import Path
from typing import Literal

import click

from pitplan.cli import flags
from pitplan.cli.terminal import say
from pitplan.errors import InvalidArgument

# The studies that come with each mine: the name written, and the file that it is copied from.
STUDIES = {
    "small": {"study.toml": "small.toml"},
    "full": {"study.toml": "full.toml", "features.toml": "features.toml"},
    "copper": {"study.toml": "copper.toml"},
}


@click.command("example")
@click.argument("folder", metavar="DIR", type=flags.FOLDER)
@click.option("--size", type=click.Choice(["small", "full"]), default="small", help="full is the paper's size.")
@click.option("--copper", is_flag=True, help="A steep copper deposit, in place of oil sands.")
@click.option("--scale", type=click.FloatRange(0.01, 100), help="Multiplies the blocks of the full or copper mine.")
def command(folder: Path, size: Literal["small", "full"], copper: bool, scale: float | None) -> None:
    """Write a synthetic mine to start from, with a study of it."""
    # Imported here, so that `pitplan --help` does not wait for pandas.
    from pitplan.example import write_copper_resource, write_example, write_resource

    mine = "copper" if copper else size if scale is None else "full"
    for study in STUDIES[mine]:
        if (folder / study).exists():
            raise InvalidArgument(f"{folder / study} exists already. Choose another folder.")
    if mine == "small":
        case_file = write_example(folder, "small")
    else:
        case_file = (write_copper_resource if copper else write_resource)(folder, scale=scale or 1.0)
    for study, source in STUDIES[mine].items():
        (folder / study).write_bytes(resources.files("pitplan.study").joinpath(f"examples/{source}").read_bytes())
    say(f"Wrote {case_file} and its files. Next:")
    say(f"  pitplan solve {quoted(case_file)} --out {quoted(folder / 'result')}")


def quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
