"""What an operator can set. Each field is a flag, and PITPLAN_<NAME> in the environment."""

from dataclasses import dataclass, field
from pathlib import Path

MIB = 2**20


class BadSetting(Exception):
    """The process cannot start as it was told to. The message says what to change."""


@dataclass(frozen=True)
class Limits:
    max_upload_mib: int = 1024
    max_blocks: int = 20_000_000
    max_cuts: int = 2_000_000
    max_periods: int = 600
    max_model_size: int = 1_000_000_000
    max_export_size: int = 50_000_000
    max_time_limit: float = 7 * 24 * 3600.0
    max_queued_jobs: int = 1000
    max_watchers: int = 500


@dataclass(frozen=True)
class Listening:
    listen: str = "127.0.0.1:50051"
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    tokens_file: Path | None = None
    insecure: bool = False
    parent_token: str = field(default="", repr=False)  # the embedded server's only caller


@dataclass(frozen=True)
class Settings:
    database: str = field(default="sqlite:///pitplan.db", repr=False)
    workers: int = 1
    threads: int = 0
    memory_limit_mib: int = 0
    lease_seconds: float = 15.0
    max_attempts: int = 3
    expire_days: float = 30.0
    metrics_listen: str = ""
    fail_on_fault: bool = False
    throwaway: bool = False  # the database dies with the process, so nothing need wait for the disk


def split_address(address: str) -> tuple[str, int]:
    """The host, without the brackets of an IPv6 address, and the port."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise BadSetting(f"{address!r} is not an address: write HOST:PORT, such as 127.0.0.1:50051.")
    return host.strip("[]"), int(port)
