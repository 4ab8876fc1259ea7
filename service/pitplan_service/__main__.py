"""`python -m pitplan_service`, which `pitplan serve` and `pitplan worker` run."""

import dataclasses
import http.client
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from pitplan._allocator import return_freed_memory
from pitplan_service import lifetime, logs
from pitplan_service.settings import BadSetting, Limits, Listening, Settings, split_address

Command = TypeVar("Command", bound=Callable[..., None])
Group = TypeVar("Group", Settings, Listening, Limits)


class _Number(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("nan is not a number.", param, ctx) if math.isnan(number) else number


_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_COUNT = click.IntRange(1, 2**31 - 1)
_LEVEL = click.Choice(["debug", "info", "warning", "error"], case_sensitive=False)


def _setting(name: str, kind: Any, text: str, **more: Any) -> Callable[[Command], Command]:
    """A flag that can also be set in the environment. Its default is the field's of the same name."""
    for group in (Settings, Listening, Limits):
        if hasattr(group, name):
            more.setdefault("default", getattr(group, name))
    flag, variable = f"--{name.replace('_', '-')}", f"PITPLAN_{name.upper()}"
    return click.option(flag, type=kind, help=text, envvar=variable, show_envvar=True, show_default=True, **more)


def _all(*settings: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def add(command: Command) -> Command:
        for setting in reversed(settings):
            command = setting(command)
        return command

    return add


_memory = _setting("memory_limit_mib", click.IntRange(0), "For each solver. 0 shares out 80% of the machine's.")
_metrics = _setting("metrics_listen", str, "Serve /metrics, /healthz and /readyz by HTTP here.", metavar="HOST:PORT")
_strict = _setting("fail_on_fault", bool, "For testing: fail a job at any fault in its search.", is_flag=True)
_shared = _all(
    _setting("database", str, "sqlite:///FILE or postgresql://USER@HOST/NAME.", metavar="URL"),
    _setting("threads", click.IntRange(0, 256), "The most that one job may use. 0 shares out the cores."),
    _memory,
    _setting("lease_seconds", _Number(1, 3600), "A worker silent for this long loses its jobs."),
    _setting("max_attempts", _COUNT, "A job fails when this many workers have died running it."),
    _setting("expire_days", _Number(0, 36500), "Delete jobs this long after they end. 0 keeps them."),
    _metrics,
    _strict,
    _setting("log_level", _LEVEL, "The least that is logged.", default="info"),
    _setting("log_format", click.Choice(["json", "text"]), "Of the lines on standard error.", default="json"),
)
_listening = _all(
    _setting("listen", str, "Port 0 picks a free one.", metavar="HOST:PORT"),
    _setting("tls_cert", _FILE, "The server's certificate chain, as PEM."),
    _setting("tls_key", _FILE, "Its private key, as PEM."),
    _setting("tls_client_ca", _FILE, "Admit only clients with a certificate from this authority."),
    _setting("tokens_file", _FILE, "Admit only these bearer tokens: one NAME:TOKEN a line."),
    _setting("insecure", bool, "Listen beyond loopback without TLS and authentication.", is_flag=True),
)
_limits = _all(
    _setting("max_upload_mib", click.IntRange(1, 2000), "The size of one request."),
    _setting("max_blocks", _COUNT, "In one case."),
    _setting("max_cuts", _COUNT, "In one case."),
    _setting("max_periods", _COUNT, "In one case."),
    _setting("max_model_size", click.IntRange(1, 2**62), "About the columns and rows of the whole model."),
    _setting("max_export_size", click.IntRange(1, 2**62), "The same, for a model to export."),
    _setting("max_time_limit", _Number(1, 1e9), "Seconds."),
    _setting("max_queued_jobs", _COUNT, "For each caller."),
    _setting("max_watchers", click.IntRange(1, 10_000), "For this replica."),
)


def _gather(group: type[Group], values: dict[str, Any]) -> Group:
    return group(**{field.name: values[field.name] for field in dataclasses.fields(group) if field.name in values})


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
def main() -> None:
    """The pitplan service."""


@main.command()
@_listening
@_setting("workers", click.IntRange(0, 256), "How many jobs to solve at once. 0 leaves them to other workers.")
@_shared
@_limits
def serve(log_level: str, log_format: str, **values: Any) -> None:
    """Serve the gRPC API, and solve jobs."""
    logs.configure(log_level, log_format)
    lifetime.run(_gather(Settings, values), _gather(Listening, values), _gather(Limits, values))


@main.command()
@_setting("workers", click.IntRange(1, 256), "How many jobs to solve at once.")
@_shared
def worker(log_level: str, log_format: str, **values: Any) -> None:
    """Solve the jobs in a database, with no API."""
    logs.configure(log_level, log_format)
    lifetime.run(_gather(Settings, values), None, Limits())


@main.command(hidden=True)
@click.option("--workers", type=click.IntRange(1, 256), default=1)
@click.option("--database", default="")
@_memory
@_strict
@_setting("log_level", _LEVEL, "The least that is logged.", default="warning")
def embedded(log_level: str, **values: Any) -> None:
    """Serve the parent process alone."""
    logs.configure(log_level, "text")
    lifetime.run_embedded(_gather(Settings, values))


@main.command("warm-up")
def warm_up() -> None:
    """Compile the search's kernels, so that no job waits for that."""
    from pitplan_service.planning import kernels

    kernels.warm_up()


@main.command()
@_metrics
def probe(metrics_listen: str) -> None:
    """Exit 0 if the process with these settings is ready."""
    host, port = split_address(metrics_listen)
    loopback_for_any = {"0.0.0.0": "127.0.0.1", "::": "::1"}
    connection = http.client.HTTPConnection(loopback_for_any.get(host, host), port, timeout=3)
    try:
        connection.request("GET", "/readyz")
        answer = connection.getresponse()
        if answer.status != http.HTTPStatus.OK:
            raise click.ClickException(f"It is running, but is not ready. {answer.read().decode(errors='replace')}")
    except OSError as fault:
        raise click.ClickException(f"It does not answer on {metrics_listen}: {fault}.") from None


if __name__ == "__main__":
    return_freed_memory()
    try:
        main(prog_name="pitplan")
    except BadSetting as fault:
        click.echo(f"Error: {fault}", err=True)
        raise SystemExit(2) from None
