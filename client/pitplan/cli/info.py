"""pitplan info"""

import click

from pitplan.cli import flags
from pitplan.cli.terminal import number, say, show_table
from pitplan.problems import counted


@click.command("info")
@flags.server_options(required=False)
def command(connect: flags.Connect) -> None:
    """Show a server's solvers, licence and limits."""
    with connect() as client:
        info = client.server_info()
    caller = f" You are {info.caller}." if info.caller else ""
    say(f"pitplan {info.version}, with {counted(info.workers, 'worker')}.{caller}")
    solvers = [(s.name, s.version, number(s.max_columns), number(s.max_rows), s.note) for s in info.solvers]
    show_table("Solvers", ("Name", "Version", "Most columns", "Most rows", "Note"), solvers)
    show_table("Limits", ("Name", "Value"), [(name, number(value)) for name, value in info.limits.items()])
