"""report.html: a result as a planner reads it."""

from pitplan.frames.view import ResultView
from pitplan.report import (
    design,
    haulage,
    maps,
    money,
    page,
    production,
    products,
    regulator,
    scene,
    stockpiles,
    storage,
    verdict,
    workability,
)


def plan_report(result: ResultView) -> str:
    return page.render(
        result.message.case_name or "Mine plan",
        [
            page.Section("Verdict", verdict.verdict(result)),
            page.Section("Sequence", [*scene.scene(result), *maps.sequence(result)]),
            page.Section("Pit design", design.pit_design(result)),
            page.Section("Production", production.production(result)),
            page.Section("Products", products.products(result)),
            page.Section("Grades", production.grades(result) + workability.cut_offs(result)),
            page.Section("Stockpiles", stockpiles.stockpiles(result)),
            page.Section("Haulage", haulage.haulage(result)),
            page.Section("Dykes", storage.dykes(result)),
            page.Section("Tailings", storage.tailings(result)),
            page.Section("For a regulator", regulator.regulator(result)),
            page.Section("Value", money.value(result)),
            page.Section("Reserves", production.reserves(result)),
            page.Section("Search", verdict.search(result)),
        ],
    )
