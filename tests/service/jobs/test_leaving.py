"""A server that is told to leave before it is ready."""

from pitplan_service.jobs.child.pool import Pool
from pitplan_service.node import Node
from pitplan_service.settings import Limits, Settings


def test_its_worker_is_drained_and_takes_no_job(tmp_path):
    settings = Settings(database=f"sqlite:///{tmp_path / 'jobs.db'}")
    node = Node(Pool(settings), settings, None, Limits())
    node.drain()
    assert node._worker._draining.is_set()
    assert not node._worker._try("a job that DBOS hands it meanwhile")
