"""The `pitplan` command. Private: only its commands, options and exit codes are a promise."""

import errno
import importlib
import io
import logging
import os
import sys

import click

import pitplan
from pitplan import errors
from pitplan._allocator import return_freed_memory
from pitplan.cli.exit_codes import BAD_INPUT, FAILURE
from pitplan.cli.terminal import WarnHandler, warn
from pitplan.problems import counted

# Each command's module and name there, in the order that a planner meets them. They are imported on use.
COMMANDS = {
    "example": "example:command",
    "inspect": "inspect:command",
    "check": "check:command",
    "solve": "solve:command",
    "study": "study:command",
    "export": "export:command",
    "geometry": "geometry:command",
    "serve": "serve:serve",
    "worker": "serve:worker",
    "submit": "jobs:submit",
    "jobs": "jobs:jobs",
    "watch": "jobs:watch",
    "stop": "jobs:stop",
    "fetch": "jobs:fetch",
    "delete": "jobs:delete",
    "info": "info:command",
}
INPUT_ERRORS = (errors.InvalidArgument, errors.LimitExceeded, errors.LicenceLimit, errors.JobNotFound)
MACHINE_FAULTS = (errno.ENOSPC, errno.EIO, errno.ENOMEM, errno.EMFILE)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name = COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(importlib.import_module(f"pitplan.cli.{module}"), name)
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("PITPLAN_TRACEBACK") == "1":
                raise
            sys.exit(explain(error))


def explain(error: Exception) -> int:
    """Print an error for a planner, and give its exit code."""
    from pitplan.files.manifest import ResultError

    if isinstance(error, pitplan.CaseError):
        warn(f"Found {counted(len(error.problems), 'problem')}:")
        for problem in error.problems:
            warn(f"  {problem}")
        return BAD_INPUT
    if isinstance(error, OSError):
        warn(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
        return FAILURE if error.errno in MACHINE_FAULTS else BAD_INPUT
    if isinstance(error, errors.PitplanError):
        for line in str(error).split("\n"):
            warn(f"Error: {line}")
        return BAD_INPUT if isinstance(error, (*INPUT_ERRORS, ResultError)) else FAILURE
    warn(f"Error: a fault in pitplan itself: {error!r}. Set PITPLAN_TRACEBACK=1 to see where.")
    return FAILURE


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(pitplan.__version__, prog_name="pitplan")
def commands() -> None:
    """Long-term production and dyke scheduling for oil sands mines and other open pits.

    Exit codes: 0 success; 2 bad input; 3 no schedule; 1 anything else.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page cannot spell every name
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    return_freed_memory()
    logging.getLogger("pitplan").addHandler(WarnHandler())
    commands(prog_name="pitplan", windows_expand_args=False)
