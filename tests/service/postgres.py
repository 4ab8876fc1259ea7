"""A private PostgreSQL on loopback."""

import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg

# PostgreSQL refuses to run as root. subprocess's `user` would fork, which is unsafe once gRPC has threads.
NOBODY = 65534
AS_NOBODY = (
    sys.executable,
    "-Sc",
    f"import os, sys; os.setgid({NOBODY}); os.setuid({NOBODY}); os.execv(sys.argv[1], sys.argv[1:])",
)


def find_programs():
    """The folder that holds initdb, or None."""
    packaged = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    found = shutil.which("initdb") or (packaged and packaged[-1])
    return Path(found).resolve().parent if found else None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Postgres:
    def __init__(self, programs, fsync="on"):
        self._programs, self._fsync = programs, fsync
        self._names = itertools.count()
        self._port = free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="pitplan-postgres-"))
        self._as_nobody = hasattr(os, "geteuid") and os.geteuid() == 0
        self.is_running = False

    def __enter__(self):
        if self._as_nobody:
            os.chown(self._folder, NOBODY, NOBODY)
        self._run("initdb", "--username=pitplan", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self._folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = '127.0.0.1'\nport = {self._port}\nunix_socket_directories = ''\n")
            settings.write(f"fsync = {self._fsync}\n")
        self.start()
        return self

    def __exit__(self, *_):
        if self.is_running:
            self.crash()
        shutil.rmtree(self._folder)

    def new_database(self):
        """A URL. The service creates the database itself."""
        return f"postgresql://pitplan@127.0.0.1:{self._port}/jobs{next(self._names)}"

    def run_sql(self, url, *statements):
        """As the superuser, in the database of that URL. Gives the rows of the last."""
        database = url.rpartition("/")[2]
        with psycopg.connect(f"postgresql://pitplan@127.0.0.1:{self._port}/{database}", autocommit=True) as connection:
            for statement in statements:
                cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def new_role_and_database(self, owner=True):
        """A role that is no superuser, as in production, and the URL of its database."""
        name = f"jobs{next(self._names)}"
        rights = f"ALTER DATABASE {name} OWNER TO {name}" if owner else f"GRANT ALL ON DATABASE {name} TO {name}"
        self.run_sql("/postgres", f"CREATE ROLE {name} LOGIN", f"CREATE DATABASE {name}", rights)
        return name, f"postgresql://{name}@127.0.0.1:{self._port}/{name}"

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--timeout=120", f"--log={self._folder / 'log'}")
        self.is_running = True

    def crash(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")
        self.is_running = False

    def _run(self, program, *arguments):
        subprocess.run(
            [*(AS_NOBODY if self._as_nobody else ()), self._programs / program, *arguments],
            env=os.environ | {"PGDATA": str(self._folder / "data")},
            cwd=self._folder,
            stdout=subprocess.DEVNULL,
            check=True,
        )
