"""What passes over the pipes to and from a child: a line of JSON, then the serialised messages it announces."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import IO, Any


class Kind(StrEnum):
    # To the child. All but the first two are answered, in the end, by DONE or FAILED.
    PRELOAD = "preload"
    STOP = "stop"
    SOLVE = "solve"  # SubmitJobRequest, Job, the stored Schedule and DrawnCuts
    VALIDATE = "validate"  # Case
    EXPORT = "export"  # Case
    RESULT = "result"  # SubmitJobRequest, Summary, Schedule, DrawnCuts
    SOLVERS = "solvers"
    # From the child.
    NEWS = "news"  # Event, its Schedule, new DrawnCuts
    FAULT = "fault"
    COMPILING = "compiling"
    COMPILED = "compiled"
    ENDING = "ending"  # Summary
    DONE = "done"  # the answer, if there is one
    FAILED = "failed"  # Failure


@dataclass(frozen=True)
class Frame:
    kind: Kind
    blobs: tuple[bytes, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)


def write(pipe: IO[bytes], frame: Frame) -> None:
    header = {"kind": frame.kind, "sizes": [len(blob) for blob in frame.blobs], "facts": frame.facts}
    pipe.write(json.dumps(header).encode() + b"\n")
    for blob in frame.blobs:
        pipe.write(blob)
    pipe.flush()


def read(pipe: IO[bytes]) -> Iterator[Frame]:
    """Whole frames, until the pipe closes."""
    while (line := pipe.readline()).endswith(b"\n"):
        if not line.startswith(b'{"kind"'):
            continue  # printed by a site customisation before the child had taken over its output
        header = json.loads(line)
        frame = Frame(Kind(header["kind"]), tuple(pipe.read(size) for size in header["sizes"]), header["facts"])
        if [len(blob) for blob in frame.blobs] != header["sizes"]:
            return
        yield frame
        del frame  # it may be large, and the next may be long in coming


def private_input() -> IO[bytes]:
    """Standard input, moved to another descriptor: on Windows, a read pending on it hangs the loading of DLLs."""
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def private_output() -> IO[bytes]:
    """Standard output, moved to another descriptor, so that what a solver prints goes nowhere."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return pipe
