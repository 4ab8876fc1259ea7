import gzip
import math

import pytest

from pitplan.files import read_case
from pitplan.v1.deposit_pb2 import MATERIAL_ORE, MATERIAL_ROCK
from pitplan_service import intake
from tests.client.files.minelib.samples import CPIT, PCPSP, PREC, UPIT, write
from tests.client.files.mines import problems


def columns(case):
    return {column.name: list(column.values) for column in case.deposit.cuts.quantities}


def test_an_ultimate_pit_is_one_period_with_no_limits(tmp_path):
    case = read_case(write(tmp_path, "upit", UPIT)).message
    cuts = case.deposit.cuts
    assert (case.periods, case.discount_rate, list(case.limits)) == (1, 0, [])
    assert (case.minelib, case.cash_at_period_start, case.deposit.whole_cuts) == (True, True, True)
    assert (cuts.id, cuts.ore, columns(case)[case.mining.value_column]) == (["0", "1", "2"], [1, 1, 1], [-1.5, 12, 30])
    assert (cuts.precedence.cut, cuts.precedence.predecessor) == ([1, 2, 2], [0, 0, 1])


def test_resources_are_limits_on_rock(tmp_path):
    case = read_case(write(tmp_path, "cpit", CPIT)).message
    ((term,),) = [limit.terms for limit in case.limits]
    assert (case.limits[0].min, case.limits[0].max) == ([-math.inf, 5], [2000, math.inf])
    assert (term.measure.material, columns(case)[term.measure.column]) == (MATERIAL_ROCK, [0, 1500.5, 900])


def test_destinations_and_general_constraints(tmp_path):
    case = read_case(write(tmp_path, "pcpsp", PCPSP)).message
    values = {place.name: columns(case)[place.intakes[0].value_column] for place in case.destinations}
    assert (values, case.route_all_ore) == ({"0": [-1.5, -2, -3], "1": [-5e19, 1200.25, 30]}, True)
    resource, general = case.limits
    assert (resource.min, resource.max, resource.total) == ([-math.inf, 5], [2000, 3000], False)
    assert (general.min, general.max, general.total) == ([-1], [], True)
    terms = [(term.measure.destinations, term.period, columns(case)[term.measure.column]) for term in general.terms]
    assert terms == [(["1"], 1, [0, 2.5, 0]), (["1"], 2, [0, 0, -1])]
    assert {term.measure.material for limit in case.limits for term in limit.terms} == {MATERIAL_ORE}


@pytest.mark.parametrize(
    ("kind", "text"), [("upit", UPIT), ("cpit", CPIT), ("pcpsp", PCPSP)], ids=lambda value: value[:5]
)
def test_the_server_accepts_each_kind(kind, text, tmp_path):
    assert intake.check(read_case(write(tmp_path, kind, text)).message) == []


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("_", " ").encode(),
        lambda text: text.replace(" ", "\t").replace("EOF\n", "").encode(),
        lambda text: text.replace(" ", ":").encode(),
        lambda text: text.replace("\n", " % a note\r\n\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_other_spellings_read_the_same(respell, tmp_path):
    path = write(tmp_path, "pcpsp", PCPSP)
    clean = read_case(path).message
    path.write_bytes(respell(PCPSP))
    path.with_suffix(".prec").write_bytes(respell(PREC))
    assert read_case(path).message == clean


DEFECTS = {
    "misspelt_key": ("NPERIODS", "NPERIOD", 4, "Did you mean NPERIODS?"),
    "wrong_type": ("PCPSP", "CPIT", 2, "named as a PCPSP"),
    "huge_count": ("NBLOCKS: 3", "NBLOCKS: 99999999999", 3, "limit of 20,000,000"),
    "block_without_value": ("2 -3 30\n", "", None, "2 lines, but NBLOCKS is 3"),
    "repeated_block": ("2 -3 30", "1 -3 30", 12, "already has a value, in row 11"),
    "missing_value": ("2 -3 30", "2 -3", 12, "2 fields, not 3"),
    "value_is_nan": ("1200.25", "nan", 11, '"nan" is not a number'),
    "unknown_destination": ("2 1 0 900", "2 2 0 900", 18, 'no destination "2"'),
    "repeated_coefficient": ("2 1 0 900", "1 1 0 900", 18, "twice"),
    "unknown_kind_of_limit": ("0 0 L", "0 0 E", 14, "not L, G or I"),
    "no_limits": ("0 0 L 2000\n0 1 I 5 3000\n", "", None, "no line for resource and period 0 0, 0 1"),
    "cut_short": (PCPSP[PCPSP.index("RESOURCE_CONSTRAINT_COEFFICIENTS") :], "", None, "cut short"),
    "more_after_the_end": ("EOF\n", "EOF\n1 1\n", 25, "after EOF"),
    "wrong_count_of_predecessors": ("2 2 0 1", "2 3 0 1", 3, "the 2 predecessors"),
    "unknown_predecessor": ("2 2 0 1", "2 2 0 3", 3, 'no block "3"'),
    "block_without_precedence": ("2 2 0 1\n", "", None, "the first being block 2"),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_a_defect_is_named_with_its_line(defect, tmp_path):
    old, new, row, words = DEFECTS[defect]
    first = problems(read_case, write(tmp_path, "pcpsp", PCPSP.replace(old, new), PREC.replace(old, new)))[0]
    assert first.row == row
    assert words in str(first)


def test_lines_that_the_format_lets_be_absent_give_warnings(tmp_path):
    text = PCPSP.replace("0 0 L 2000\n", "").replace("1 1 0 0 2.5\n2 1 1 0 -1\n", "")
    case = read_case(write(tmp_path, "pcpsp", text, PREC.removeprefix("0 0\n")))
    assert [problem.code for problem in case.warnings] == ["absent_lines"] * 3
    assert case.message.limits[0].max == [math.inf, 3000]
    assert intake.check(case.message) == []


def test_a_cycle_is_located_in_the_precedence_file(tmp_path):
    case = read_case(write(tmp_path, "upit", UPIT, "% arcs\n0 0\n1 1 2\n2 1 1\n"))
    (problem,) = map(case.locate, intake.check(case.message))
    assert (problem.code, problem.file) == ("precedence_cycle", str(tmp_path / "mine.prec"))
    assert problem.row in (3, 4)
