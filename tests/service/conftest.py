from contextlib import ExitStack

import numpy as np
import pytest

from pitplan.v1 import case_pb2, deposit_pb2
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.store.database import Database
from tests.service.calls import changed
from tests.service.postgres import Postgres, find_programs


@pytest.fixture(scope="session")
def postgres():
    if (programs := find_programs()) is None:
        pytest.skip("PostgreSQL is not installed: initdb is neither on the path nor in /usr/lib/postgresql")
    with Postgres(programs, fsync="off") as running:  # the tests crash PostgreSQL, not the machine
        yield running


@pytest.fixture(params=["sqlite", "postgres"])
def catalogue(request, tmp_path):
    """The jobs of an empty database, with no worker."""
    if request.param == "sqlite":
        url = f"sqlite:///{tmp_path / 'jobs.db'}"
    else:
        url = request.getfixturevalue("postgres").new_database()
    queue = Queue(Database(url))
    queue.prepare()
    yield Catalogue(queue, max_queued_jobs=10)
    queue.close()


@pytest.fixture(scope="session")
def long_case():
    """Has schedules at once, and no solver can close its gap: whole cuts must meet six odd targets in each period."""
    cuts, periods = 60, 4
    amounts = np.random.default_rng(1).uniform(100, 1000, (6, cuts))
    case = case_pb2.Case(name="Long", periods=periods, discount_rate=0.1, mining={"value_column": "worth"})
    case.deposit.whole_cuts = True
    table = case.deposit.cuts
    table.id.extend(map(str, range(cuts)))
    table.waste.extend([1000] * cuts)
    table.quantities.add(name="worth", values=[100] * cuts)
    for number, column in enumerate(amounts):
        name, price = f"amount{number}", {"per_unit": [1]}
        table.quantities.add(name=name, values=column)
        measure = {"material": deposit_pb2.MATERIAL_ROCK, "column": name}
        case.goals.add(name=name, measure=measure, target=[column.sum() / (periods + 1)], under=price, over=price)
    return case


@pytest.fixture(scope="session")
def long_block_case(long_case):
    """The same, from a bench of blocks."""
    x, y = np.indices((24, 20)).reshape(2, -1) * 10.0
    case = changed(long_case)
    blocks = case.deposit.blocks
    blocks.MergeFrom(deposit_pb2.Blocks(x=x, y=y, z=0 * x, waste=[125] * len(x), cut_rules={"count": 60}))
    blocks.grid.size.x = blocks.grid.size.y = blocks.grid.size.z = 10
    random = np.random.default_rng(1)
    for column in long_case.deposit.cuts.quantities:
        blocks.quantities.add(name=column.name, values=random.choice(column.values, len(x)) / 8)
    return case


@pytest.fixture
def started():
    """Waits for a process to be ready, and ends it after the test."""
    with ExitStack() as stack:
        yield stack.enter_context
