"""Pages of jobs. A token names the last job shown, so jobs added or deleted meanwhile shift nothing."""

import re

from pitplan.v1 import job_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service.api.errors import bad_request
from pitplan_service.jobs.catalogue import Catalogue, Place

DEFAULT_PAGE = 50
LARGEST_PAGE = 500

_TOKEN = re.compile(r"([0-9a-f]{1,15})-([0-9a-f]{16})")


def list_page(catalogue: Catalogue, owner: str, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
    if request.state not in job_pb2.JobState.values():
        raise bad_request("state", f"{request.state} is not a state that this server knows.")
    size = min(request.page_size or DEFAULT_PAGE, LARGEST_PAGE)
    jobs = catalogue.page(owner, size + 1, _place(request.page_token), request.state)
    for job in jobs:  # so that any page fits one message
        job.summary.ClearField("explanation")
        job.summary.ClearField("levels")
        job.summary.ClearField("statistics")
        if job.HasField("failure"):
            job.failure.ClearField("findings")
    next_page_token = _token(jobs[size - 1]) if len(jobs) > size else ""
    return pb.ListJobsResponse(jobs=jobs[:size], next_page_token=next_page_token)


def _token(job: job_pb2.Job) -> str:
    return f"{job.create_time.ToMicroseconds():x}-{job.id}"


def _place(token: str) -> Place | None:
    if not token:
        return None
    if not (parts := _TOKEN.fullmatch(token)):
        raise bad_request("page_token", "It is not a `next_page_token` that this service gave.")
    return int(parts[1], 16), parts[2]
