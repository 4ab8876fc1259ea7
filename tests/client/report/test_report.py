"""The report in a real browser."""

import json
from pathlib import Path

from pitplan.files import read_case
from pitplan.report.plan import plan_report
from pitplan.results import Result
from pitplan.v1 import result_pb2
from tests.client.results.planned import block_case, plain_result

HOSTILE = "</script><b>x"
SMALL = Path(__file__).parents[2] / "cases" / "small" / "case.toml"


def figure(page, title):
    return page.locator("figure", has=page.locator("figcaption", has_text=title))


def drawn(page, title, trace, key):
    return figure(page, title).locator(".chart").evaluate(f"chart => chart.data[{trace}].{key}")


def test_the_report_shows_the_plan_that_was_saved(visit, planned, saved):
    page = visit(saved)
    sections = ["Verdict", "Sequence", "Production", "Products", "Grades", "Dykes", "Tailings", "For a regulator"]
    assert page.locator("h2").all_inner_texts() == [*sections, "Value", "Reserves", "Search"]

    summary = json.loads((saved / "summary.json").read_text())
    for key in ("objective", "bound", "gap", "npv", "dyke_cost", "penalties"):
        assert float(page.locator(f"#{key}").get_attribute("value")) == summary[key]
    assert page.inner_text("#npv") == f"${summary['npv'] / 1e6:,.1f}M"
    assert page.inner_text("#gap") == "4.00%"
    assert "feed" in figure(page, "Missed: 1 of 2 goals").locator("tbody").inner_text()
    assert drawn(page, "Tonnes by material", 0, "y") == (planned.tables["periods"].ore / 1e6).tolist()

    pictures = set()
    for elevation, bench in planned.blocks.groupby("z"):
        figure(page, "Bench plan").locator("select").select_option(f"{elevation:g}")
        periods = bench.pivot(index="y", columns="x", values="period")
        assert drawn(page, "Bench plan", 0, "z") == periods.to_numpy().tolist()
        pictures.add(figure(page, "Bench plan").locator(".chart").screenshot())
    assert len(pictures) > 1

    line = planned.blocks.query("x == 175").pivot(index="z", columns="y", values="period")
    figure(page, "Section along").locator("select").select_option("at easting 175")
    assert drawn(page, "Section along", 0, "z") == line.to_numpy()[:, ::-1].tolist()  # from the north


def test_the_report_shows_piles_haulage_cells_and_what_a_regulator_asks(visit, costed):
    page, tables = visit(costed), Result.load(costed).tables
    assert drawn(page, "Stockpile: lean", 2, "y") == (tables["stockpiles"].held / 1e6).tolist()
    assert drawn(page, "Trucks needed", 0, "y") == tables["haulage"].trucks.tolist()
    assert drawn(page, "Product: bitumen", 0, "y") == (tables["products"].barrels / 1e6).tolist()
    first_cell = tables["cell_fill"].query("cell == 'old_pit'")
    assert drawn(page, "Which cell takes", 0, "y") == (first_cell.placed / 1e6).tolist()
    assert "old_pit in pit 2.00 2.00 1 1-2 2" in " ".join(page.inner_text("main").split())
    costs = figure(page, "Cash flow").locator(".legendtext").all_text_contents()
    assert {"Haulage", "Rehandling", "Investments"} <= set(costs)

    assert "Fluid tailings are above their profile" in page.inner_text("#section-0")
    asked = page.locator("section", has=page.locator("h2", has_text="For a regulator")).inner_text()
    assert "not a finding of compliance" in asked
    assert f"{tables['resource_use'].recovery[0]:.2%} of what plants receive" in asked
    assert "plant recovers bitumen by grade: 55% at 7%, 88% at 11%, 92% at 13%." in asked
    assert "above the profile costs $1 a period" in asked


def test_names_are_shown_as_text(visit, tmp_path):
    result = plain_result(block_case(name=lambda plain: f"{HOSTILE} %{{y}}&lt;{plain[:2]}"))
    result.message.summary.explanation.append(HOSTILE)
    page = visit(result.save(tmp_path))
    assert page.inner_text("h1") == page.title() == f"{HOSTILE} %{{y}}&lt;Te"
    assert page.inner_text(".alert >> nth=0") == HOSTILE
    assert f"{HOSTILE} %{{y}}&lt;et" in figure(page, "Tonnes by dyke").locator(".legendtext").all_text_contents()
    assert HOSTILE in figure(page, "Bench plan").locator(".annotations, .infolayer").first.text_content()
    assert page.locator("b, tspan[style*=bold]").count() == 0


def test_cut_input_is_drawn_from_its_centres(visit, tmp_path):
    result = plain_result(read_case(SMALL).message)
    page = visit(result.save(tmp_path))
    figure(page, "Bench plan").locator("select").select_option("310")
    dug = result.schedule.query("material == 'rock'").set_index("cut").period
    assert drawn(page, "Bench plan", 1, "marker.color") == result.cuts.query("z == 310").cut.map(dug).tolist()


def test_a_result_with_no_schedule_says_why(visit, tmp_path):
    summary = {"status": "STATUS_INFEASIBLE", "explanation": ["mine_everything needs 4,866 Mt."]}
    page = visit(Result(result_pb2.Result(summary=summary)).save(tmp_path))
    assert "No schedule can meet this case" in page.inner_text("main")
    assert page.inner_text(".alert") == "mine_everything needs 4,866 Mt."


def test_the_verdict_names_an_unfinished_dyke_and_tailings_without_room(planned):
    assert "left unfinished" not in plan_report(planned)
    case = block_case()
    case.destinations[1].dyke.stages[1].volume = 4 * sum(case.deposit.blocks.tcs) / 2.164
    report = plan_report(plain_result(case))
    assert "etf is left unfinished, with 25.0% of its main built." in report
    assert "Tailings lack room in periods" in report


def test_the_report_is_small_at_the_papers_size():
    assert len(plan_report(plain_result(block_case(80, 160, 5, periods=20))).encode()) < 6e6


def test_the_report_stays_small_for_a_far_larger_pit(planned):
    message = result_pb2.Result()
    message.CopyFrom(planned.message)
    for axis in (message.blocks.x, message.blocks.y):
        axis[:] = [1000 * place for place in axis]
    message.blocks.z[:] = [15 * row for row in range(len(message.blocks.z))]
    report = plan_report(Result(message))
    assert len(report.encode()) < 15e6
    assert "too large to draw in full" in report
    assert "60 of 384 benches are drawn" in report


def test_a_rotated_grid_is_drawn_square_to_its_own_axes(planned):
    message = result_pb2.Result()
    message.CopyFrom(planned.message)
    blocks = message.blocks
    blocks.x[:], blocks.y[:] = list(blocks.y), [-x for x in blocks.x]
    blocks.grid.azimuth, blocks.direction = 90, 270

    def pictures(result):
        return [part.partition("]]")[0] for part in plan_report(result).split('{"type":"heatmap","z":')[1:]]

    assert pictures(Result(message)) == pictures(planned) != []
