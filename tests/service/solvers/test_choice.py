import pytest

from pitplan_service.solvers import LicenceLimit, choice
from pitplan_service.solvers.licence import cplex_is_limited

community = pytest.mark.skipif(not cplex_is_limited(), reason="this CPLEX is fully licensed")


def test_auto_takes_cplex_when_the_licence_allows():
    assert choice.choose("auto", 1000, 1000)[0].name == "cplex"


@community
@pytest.mark.parametrize("size", [(1001, 10), (10, 1001)])
def test_past_the_licence_auto_says_why_and_cplex_says_how_to_lift_it(size):
    solver, why = choice.choose("auto", *size)
    assert solver.name == "highs"
    assert "1,000 columns and 1,000 rows" in why
    with pytest.raises(LicenceLimit, match=r"1,000 columns.*1,001.*docplex config --upgrade"):
        choice.choose("cplex", *size)


def test_a_server_without_cplex(monkeypatch):
    monkeypatch.setattr(choice, "cplex_is_installed", lambda: False)
    assert [solver.name for solver in choice.installed()] == ["highs"]
    assert choice.choose("auto", 1, 1)[0].name == "highs"
    with pytest.raises(LicenceLimit, match="not installed"):
        choice.choose("cplex", 1, 1)
