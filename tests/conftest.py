"""A real server, and cases to give it. `tests.service.processes.serve` starts one with other flags."""

from pathlib import Path

import pytest

from tests import release_1_0
from tests.service.processes import Service, serve

SMALL_CASE = Path(__file__).parent / "cases" / "small" / "case.toml"


@pytest.fixture(autouse=True)
def no_search_faults(monkeypatch):
    """A schedule that the verifier refuses, or a withdrawn bound, fails the test during which any server met it."""
    monkeypatch.setenv("PITPLAN_FAIL_ON_FAULT", "1")  # for private servers, whose logs are their own
    yield
    assert Service.new_faults() == []


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """A folder with the `client` and `service` of release 1.0."""
    folder = release_1_0.extract(tmp_path_factory.mktemp("release-1.0"))
    return folder or pytest.skip(f"this checkout has no history as far back as {release_1_0.COMMIT}")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """On SQLite, with one worker and no authentication. It has `.address` and `.stub`. Stop the long jobs you start."""
    with serve(tmp_path_factory.mktemp("server"), "--metrics-listen", "127.0.0.1:0") as running:
        yield running


@pytest.fixture
def small_case():
    """A Case message that the test may change."""
    from pitplan.files import read_case

    return read_case(SMALL_CASE).message


@pytest.fixture(scope="session")
def full_case(tmp_path_factory):
    """The example mine at the paper's size, from blocks. With a gap of 0 it runs to its time limit."""
    from pitplan.example import write_mine
    from pitplan.files import read_case

    return read_case(write_mine(tmp_path_factory.mktemp("full"))).message
