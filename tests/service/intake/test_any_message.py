"""Whatever a message holds, it is read or refused: nothing else is raised, and NumPy has nothing to warn of."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest
from google.protobuf.descriptor import FieldDescriptor

from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.intake import InvalidCase, check, read_case, read_plan
from tests.service.intake.cases import with_blocks, with_costs, with_cuts, with_fixed_period
from tests.service.intake.test_reading import plan_digging_the_north

pytestmark = pytest.mark.filterwarnings("error")

MESSAGES = 400
DOUBLES = [0.0, 1.0, -1.0, 0.5, 3.0, 45.0, 100.0, 1e5, 1e9, 1e13, 1e15, -1e18, 1e308, -1e308, 5e-324, 1e-8]
AWKWARD = {
    FieldDescriptor.CPPTYPE_DOUBLE: [*DOUBLES, math.nan, math.inf, -math.inf],
    FieldDescriptor.CPPTYPE_UINT32: [0, 1, 2, 3, 4, 64, 1000, 2**31, 2**32 - 1],
    FieldDescriptor.CPPTYPE_INT32: [-2, -1, 0, 1, 5, 2**31 - 1],
    FieldDescriptor.CPPTYPE_ENUM: [-1, 0, 1, 2, 3, 4, 5, 99],
    FieldDescriptor.CPPTYPE_BOOL: [False, True],
    FieldDescriptor.CPPTYPE_STRING: [
        *("", " ", "\0", "{}", "%s", "é" * 999, "A", "north", "plant", "etf", "main", "lean", "haulage"),
        *("bitumen", "ore_bitumen", "fines", "hours"),
    ],
}


def messages_in(message):
    yield message
    for field, value in message.ListFields():
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for part in value if field.is_repeated else [value]:
                yield from messages_in(part)


def spoil(root, chance):
    message = chance.choice(list(messages_in(root)))
    field = chance.choice(list(message.DESCRIPTOR.fields))
    value = getattr(message, field.name)
    if chance.random() < 0.1:
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        key, entry = (chance.choice(AWKWARD[part.cpp_type]) for part in field.message_type.fields)
        value[key] = entry
    elif field.message_type and field.is_repeated:
        value.append(chance.choice(value)) if value and chance.random() < 0.5 else value.add()
    elif field.message_type:
        value.SetInParent()
    elif field.is_repeated:
        spoil_column(value, AWKWARD[field.cpp_type], chance)
    else:
        setattr(message, field.name, chance.choice(AWKWARD[field.cpp_type]))


def spoil_column(column, awkward, chance):
    if column and chance.random() < 0.5:
        column[chance.randrange(len(column))] = chance.choice(awkward)
    else:
        palette, length = (
            chance.sample(awkward, chance.choice([1, 2])),
            chance.choice([len(column)] * 3 + [1, 3, 4, 64]),
        )
        del column[:]
        column.extend(chance.choices(palette, k=length))


def with_fixed_blocks():
    case = with_blocks()
    case.fixed.plan.CopyFrom(plan_digging_the_north(read_case(case)))
    case.fixed.periods = 1
    return case


def with_design():
    case = with_blocks()
    blocks, design = case.deposit.blocks, case.design
    blocks.ClearField("pushback")
    case.deposit.ClearField("pushbacks")
    case.deposit.ClearField("pushback_order")
    for destination in case.destinations:
        destination.ClearField("from_pushbacks")
        destination.dyke.ClearField("footprint")
    design.pit_limit.revenue_factors.extend([0.5, 2])
    design.pushbacks, design.min_width = 2, blocks.grid.size.x
    design.off_limits.add(name="river", rows=[0]).outlines.add(x=[0, 1], y=[0, 1])
    blocks.slope_zones.add(by_azimuth={"azimuth": [0, 180], "degrees": [30, 45]})
    blocks.slope_zone.extend(row % 2 for row in range(len(blocks.x)))
    return case


def spoilt(sound, count):
    for seed in range(count):
        chance, message = random.Random(seed), type(sound)()
        message.CopyFrom(sound)
        for _ in range(chance.choice([1, 1, 2, 3, 8])):
            spoil(message, chance)
        yield message


@pytest.mark.parametrize(
    "sound", [with_cuts, with_blocks, with_costs, with_fixed_period, with_fixed_blocks, with_design]
)
def test_a_spoilt_case_is_read_or_refused(sound):
    accepted = 0
    for message in spoilt(sound(), MESSAGES):
        try:
            case = read_case(message).case
        except InvalidCase as refusal:
            assert all(found.code and found.cause and found.remedy for found in refusal.findings)
            assert str(refusal).replace("\n", "").isprintable()
            assert check(message) in (refusal.findings, [])
            continue
        accepted += 1
        cuts = case.cuts
        assert (cuts.rock > 0).all()
        assert all(np.isfinite(column).all() for column in (cuts.tcs, *cuts.grades.values(), *cuts.quantities.values()))
        by_arithmetic(case)
    assert 0.05 * MESSAGES < accepted < 0.95 * MESSAGES


def test_a_spoilt_start_is_read_or_refused():
    read = read_case(with_blocks())
    for plan in spoilt(plan_digging_the_north(read), MESSAGES):
        with suppress(InvalidCase):
            start = read_plan(plan, read)
            dug = np.bincount(start.cut, start.tonnes * (start.material == 1), len(read.case.cuts))
            assert (dug <= read.case.cuts.rock * (1 + 1e-9)).all()
