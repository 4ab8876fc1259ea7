"""The options that several commands share."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pitplan._wire.endpoint import Tls
from pitplan.client import Client
from pitplan.options import SOLVERS, fault

Command = Callable[..., Any]
Connect = Callable[..., Client]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

case_argument = click.argument("case_file", metavar="CASE", type=click.Path(path_type=Path))
job_argument = click.argument("job_id", metavar="ID")
out_option = click.option("--out", type=FOLDER, required=True, metavar="DIR", help="The folder to write to.")
start_option = click.option(
    "--start",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="RESULT_DIR",
    help="Start from an earlier result, repaired if the case has changed.",
)


def search_options(command: Command) -> Command:
    """Gives the command `options`: those of the flags below that were set."""
    flags: dict[str, dict[str, Any]] = {
        "time_limit": {"type": float, "metavar": "S", "help": "Seconds for the whole job.  [default: 300]"},
        "gap": {"type": float, "metavar": "G", "help": "Finish at this gap; 0 asks for the optimum.  [default: 0.01]"},
        "absolute_gap": {"type": float, "metavar": "DOLLARS", "help": "Finish this near the bound, in place of 0.01."},
        "solver": {"type": click.Choice(list(SOLVERS)), "help": "auto takes CPLEX when its licence allows."},
        "seed": {"type": int, "metavar": "N", "help": "Seeds the search.  [default: 0]"},
        "threads": {"type": int, "metavar": "N", "help": "Cores to use.  [default: all]"},
        "work_limit": {"type": int, "metavar": "N", "help": "Rounds of search: the same schedule on any load."},
        "statistics": {"is_flag": True, "default": None, "help": "Report the search's time and gain by method."},
    }

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        options = {name: value for name in flags if (value := arguments.pop(name)) is not None}
        if faults := [f"{flag_of(name)} {text}." for name, value in options.items() if (text := fault(name, value))]:
            raise click.UsageError("\n".join(faults))
        return command(options=options, **arguments)

    return decorated(gathered, [click.option(flag_of(name), **settings) for name, settings in flags.items()])


def server_options(required: bool) -> Callable[[Command], Command]:
    """Gives the command `connect`, which makes a `Client`."""
    about = "The server." if required else "The server. With none, a private one runs on this machine."
    flags = [
        setting("--server", about, metavar="HOST:PORT", required=required),
        setting("--token-file", "A file that holds your token. Or set PITPLAN_TOKEN.", type=FILE),
        setting("--tls", "Use TLS, trusting the public authorities.", is_flag=True),
        setting("--ca", "Use TLS, trusting this authority.", type=FILE),
        setting("--client-cert", "Your certificate, for mutual TLS.", type=FILE),
        setting("--client-key", "Its key.", type=FILE),
        setting("--server-name", "The name in the server's certificate, if not its host's.", metavar="NAME"),
        setting("--insecure", "Allow a token to leave this machine without TLS.", is_flag=True),
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(server: str | None, token_file: Path | None, tls: bool, insecure: bool, **arguments: Any) -> Any:
            files = Tls(*(arguments.pop(name) for name in ("ca", "client_cert", "client_key", "server_name")))
            if server is None:
                return command(connect=Client, **arguments)
            token = read_token(token_file) if token_file else os.environ.get("PITPLAN_TOKEN")
            security = files if tls or files != Tls() else None
            connect = functools.partial(Client, server, token=token, tls=security, insecure=insecure)
            return command(connect=connect, **arguments)

        return decorated(gathered, flags)

    return decorate


def read_token(path: Path) -> str:
    data = path.read_bytes()
    # Windows PowerShell's `>` writes UTF-16.
    return data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig", errors="replace")


def setting(flag: str, about: str, **details: Any) -> Callable[[Any], Any]:
    variable = "PITPLAN_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, envvar=variable, show_envvar=True, help=about, **details)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def decorated(function: Command, flags: list[Callable[[Any], Any]]) -> Command:
    for flag in reversed(flags):
        function = flag(function)
    return function
