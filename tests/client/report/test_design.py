import json

import pitplan
from pitplan.example import write_copper_resource


def test_check_and_the_report_show_the_shells_and_the_pit_chosen(command, server, visit, tmp_path):
    case = write_copper_resource(tmp_path, scale=0.015)
    design = "pit_limit = { revenue_factor = 0.62 }\npushbacks = 2"
    case.write_text(case.read_text().replace('pit_limit = "economic"', design).replace("= 60", "= 150"))
    checked = json.loads(command("check", case, "--json", "--server", server.address).stdout)
    printed = command("check", case, "--server", server.address).stdout
    command("solve", case, "--out", tmp_path / "plan", "--gap", "10", "--server", server.address)
    tables = pitplan.Result.load(tmp_path / "plan").tables
    shells = tables["pit_by_pit"].query("blocks > 0")
    (chosen,) = shells.query("chosen == 1").itertuples()
    page = visit(tmp_path / "plan")
    graph = page.locator("figure", has_text="Pit by pit").locator(".chart")

    assert checked["pit"] == {"blocks": chosen.blocks, "value": round(chosen.cash, 3)}
    assert checked["tonnes"]["rock"] == round(tables["pit"].rock.iloc[-1], 3)
    assert [line.split()[1] for line in printed.splitlines() if line.startswith("*  ")] == ["0.62"]
    assert graph.evaluate("chart => chart.data[0].y") == (shells.ore / 1e6).tolist()
    assert graph.evaluate("chart => chart.data[0].x[chart.data[0].marker.opacity.indexOf(1)]") == "0.62"
    assert f"The exact pit holds {chosen.blocks:,.0f} blocks. Smoothing it" in page.inner_text("main")
