from pytest import approx

from pitplan.results import tables_from
from pitplan.v1 import case_pb2
from pitplan_service.intake import read_case
from pitplan_service.result_messages import case_tables


def test_the_papers_cells_hold_its_tailings_with_an_eighth_to_spare():
    """From Table 1 and section 3.1."""
    case = case_pb2.Case(periods=20, tailings={"volume_per_tonne": 0.806})
    case.deposit.cuts.id.append("whole pit")
    case.deposit.cuts.ore.append(2792.5e6)
    case.destinations.add(name="plant").intakes.add(material="MATERIAL_ORE")
    for name, length in (("cell 1", 1900), ("cell 2", 2000), ("cell 3", 2000)):
        case.tailings.cells.add(name=name, area=length * 4000, height=75, freeboard=5)
    case.tailings.cells.add(name="ETF", area=16e6, height=60, freeboard=5, external=True)

    tables = tables_from(case_tables(read_case(case).case))

    assert (tables["cells"].capacity / 1e6).tolist() == [532, 560, 560, 880]
    balance = tables["storage_balance"].iloc[0]
    assert balance.tailings / 1e6 == approx(2251.1, abs=0.4)  # 0.806 is rounded
    assert balance.external_required / 1e6 == approx(2251.1 - 532 - 560 - 560, abs=0.4)
    assert round(balance.spare_percent, 1) == 12.5
