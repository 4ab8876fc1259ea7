import os
import shutil

import pytest
from click.testing import CliRunner

import pitplan
from pitplan.cli import commands
from tests.client.cases import COSTS
from tests.client.results.planned import block_case, plain_result
from tests.conftest import SMALL_CASE


@pytest.fixture(autouse=True)
def no_settings_from_the_environment(monkeypatch):
    kept = ("PITPLAN_REQUIRE_ALL", "PITPLAN_FAIL_ON_FAULT")
    for name in [name for name in os.environ if name.startswith("PITPLAN_") and name not in kept]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def client(server):
    with pitplan.Client(server.address) as connected:
        yield connected


@pytest.fixture(scope="session")
def solved_job(client):
    job = client.submit(SMALL_CASE, gap=0)
    job.result()
    return job


@pytest.fixture
def case_file(tmp_path):
    """A copy of the small case that the test may edit."""
    return shutil.copytree(SMALL_CASE.parent, tmp_path / "case") / "case.toml"


@pytest.fixture
def command(server):
    """Runs `pitplan ARGUMENTS` in this process, against the shared server."""

    def run(*arguments, **environment):
        environment = {"PITPLAN_SERVER": server.address} | environment
        return CliRunner().invoke(commands, list(map(str, arguments)), env=environment, catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def planned():
    return plain_result(block_case())


@pytest.fixture(scope="session")
def saved(planned, tmp_path_factory):
    """A result folder that no test may change."""
    return planned.save(tmp_path_factory.mktemp("saved") / "plan")


@pytest.fixture(scope="session")
def costed(client, tmp_path_factory):
    """The folder of a solve with every cost in it. No test may change it."""
    return client.solve(pitplan.read_case(SMALL_CASE, COSTS)).save(tmp_path_factory.mktemp("costed") / "plan")
