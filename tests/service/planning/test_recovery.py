"""A designed job outlives its worker, though its cuts were drawn in the solve."""

import sys

import pytest

from pitplan.files import read_case
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT, EVENT_KIND_NOTE, EVENT_KIND_STARTED
from tests.service import calls
from tests.service.planning.cases import write_steep
from tests.service.processes import serve, until


@pytest.mark.skipif(sys.platform == "win32", reason="the test sends a POSIX signal")
def test_another_worker_goes_on_from_the_stored_cuts_parcels_and_block_bound(tmp_path):
    case = read_case(write_steep(tmp_path / "case")).message
    with serve(tmp_path) as first:
        job = calls.submit(first.stub, case, gap=0, time_limit=600, threads=1)
        until(lambda: calls.get(first.stub, job).summary.HasField("block_bound"), "a plan and a block bound")
        before = calls.fetch(first.stub, job)
        first.terminate()
    assert before.block_schedule.row and before.schedule.parcel and before.HasField("workability")

    with serve(tmp_path) as second:
        watcher = calls.Watcher(job, second.stub)
        watcher.await_event(EVENT_KIND_STARTED, count=2)
        until(lambda: sum("Shaping" in each.text for each in calls.of_kind(watcher.events, EVENT_KIND_NOTE)) == 2)
        calls.stop(second.stub, job)
        events = watcher.await_end()
    calls.assert_complete_events(events)
    result = events[-1].result
    assert "Starting from the earlier schedule." in [each.text for each in events]
    assert result.summary.figures.objective >= calls.of_kind(events, EVENT_KIND_INCUMBENT)[0].figures.objective
    assert result.summary.block_bound <= before.summary.block_bound
    assert result.workability.cramped.share <= 0.02 and result.blocks.parcel == before.blocks.parcel
