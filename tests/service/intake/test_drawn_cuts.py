import dataclasses

import numpy as np
import pytest

from pitplan.example import write_example
from pitplan.files import read_case
from pitplan.v1 import case_pb2, stored_pb2
from pitplan_service import intake
from pitplan_service.deposit.clustering.bricks import CutRules
from tests.service.calls import as_bytes


def plain(value):
    if isinstance(value, CutRules):  # which the test changes
        return None
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


@pytest.mark.parametrize("design", [None, {"pit_limit": {}, "pushbacks": 2}])
def test_stored_cuts_give_back_every_field_of_the_case_as_read(tmp_path, design):
    """If this fails for a field that you have added, give it a place in DrawnCuts."""
    message = read_case(write_example(tmp_path, size="small")).message
    if design:
        message = case_pb2.Case(
            deposit={"blocks": message.deposit.blocks},
            periods=3,
            mining=message.mining,
            products=message.products,
            destinations=[{"name": "plant", "intakes": message.destinations[0].intakes}],
            design=design,
        )
        message.deposit.blocks.ClearField("pushback")
    drawn = intake.read_case(message)
    stored = stored_pb2.DrawnCuts.FromString(intake.drawn_cuts_message(drawn).SerializeToString())
    message.deposit.blocks.cut_rules.count = 2 * len(drawn.case.cuts)  # so that to draw again would show
    again = intake.read_case(message, stored)
    for part in ("case", "block_cut", "warnings", "blocks"):
        np.testing.assert_equal(plain(getattr(again, part)), plain(getattr(drawn, part)))
    assert as_bytes(intake.design_tables(again)) == as_bytes(intake.design_tables(drawn))
    assert bool(intake.design_tables(again)) == bool(design)
