import pandas as pd
import pytest

from pitplan.files import CaseError, read_case
from pitplan.results import Result, ResultError, earlier_plan, schedule_frame
from pitplan.v1 import result_pb2
from pitplan_service import intake
from pitplan_service.accounts.valuation import value
from pitplan_service.verify import violations
from tests.client.results.planned import block_case, plain_result

HEADER = "period,cut,material,destination,tonnes\n"
PROBLEM = """NAME: three
TYPE: {kind}
NBLOCKS: 3
NPERIODS: 2
{destinations}NRESOURCE_SIDE_CONSTRAINTS: 0
DISCOUNT_RATE: 0.25
OBJECTIVE_FUNCTION:
{values}
"""


def rows_of(folder):
    return schedule_frame(earlier_plan(folder).schedule)


def test_a_saved_plan_comes_back_exactly(planned, saved):
    pd.testing.assert_frame_equal(rows_of(saved), planned.schedule, check_exact=True)
    read = intake.read_case(block_case())
    schedule = intake.read_plan(earlier_plan(saved), read)
    assert violations(read.case, schedule) == []
    assert value(read.case, schedule).objective == pytest.approx(planned.summary.objective)


def test_awkward_names_come_back_the_same(planned, tmp_path):
    message = result_pb2.Result()
    message.CopyFrom(planned.message)
    names = ["=1+1", "'=1+1", "a;=b", "007", "1.0", "NA", "-5", 'say "a", b', "Côté", "#1", "two\nlines", "Total"]
    message.schedule.cut_ids[: len(names)] = message.cuts.id[: len(names)] = names
    message.schedule.destination_names[0] = "@plant"
    result = Result(message)
    plan = earlier_plan(result.save(tmp_path))
    pd.testing.assert_frame_equal(schedule_frame(plan.schedule), result.schedule)
    assert [plan.schedule.cut_ids[cut] for cut in plan.block_cut] == result.blocks.cut.tolist()


def test_a_schedule_saved_again_by_a_spreadsheet_reads_the_same(tmp_path):
    text = "Period;Cut;Material;Destination;Tonnes\r\n1;7,0;Rock;;1.250,5\r\n1;7,0;ore;plant;800,25\r\n;;;;\r\n"
    (tmp_path / "schedule.csv").write_bytes(text.encode("utf-16"))
    assert rows_of(tmp_path).to_numpy().tolist() == [[1, "7", "rock", "", 1250.5], [1, "7", "ore", "plant", 800.25]]


@pytest.mark.parametrize(("name", "text"), [("schedule.csv", HEADER), ("schedule.sol", "")])
def test_a_plan_that_digs_nothing_is_still_a_plan(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert rows_of(tmp_path).empty


def test_every_faulty_row_is_reported(tmp_path):
    rows = ["1,a,rock,,5", "0,a,rock,,5", "1,,rock,,5", "1,a,sand,x,5", "1,a,ore,,5", "1,a,rock,,-5", "1.5,a,rock,,x"]
    (tmp_path / "schedule.csv").write_text(HEADER + "\n".join(rows))
    with pytest.raises(CaseError) as caught:
        earlier_plan(tmp_path)
    assert sorted((problem.row, problem.column) for problem in caught.value.problems) == [
        (3, "period"),
        (4, "cut"),
        (5, "material"),
        (6, "destination"),
        (7, "tonnes"),
        (8, "period"),
        (8, "tonnes"),
    ]


def test_a_missing_column_or_folder_is_named(tmp_path):
    (tmp_path / "schedule.csv").write_text("period,cut,material,destination\n1,a,rock,\n")
    with pytest.raises(CaseError, match="column named tonnes"):
        earlier_plan(tmp_path)
    with pytest.raises(ResultError, match="is not a folder"):
        earlier_plan(tmp_path / "nowhere")


@pytest.mark.parametrize(
    ("kind", "destinations", "values", "to"),
    [("CPIT", "", "0 -1\n1 4\n2 5", 0), ("PCPSP", "NDESTINATIONS: 2\n", "0 0 -1\n1 0 4\n2 0 5", 1)],
)
def test_minelib_schedules_are_written_and_read_in_its_own_form(tmp_path, kind, destinations, values, to):
    path = tmp_path / f"three.{kind.lower()}"
    path.write_text(PROBLEM.format(kind=kind, destinations=destinations, values=values))
    path.with_suffix(".prec").write_text("0 0\n1 1 0\n2 1 1\n")
    message = read_case(path).message
    folder = plain_result(message).save(tmp_path / "plan")

    assert (folder / "schedule.sol").read_text() == f"0 {to} 0 1.0\n1 {to} 1 1.0\n2 {to} 1 1.0\n"
    assert not (folder / "schedule.csv").exists()
    read = intake.read_case(message)
    assert value(read.case, intake.read_plan(earlier_plan(folder), read)).npv == pytest.approx(-1 + 9 / 1.25)
