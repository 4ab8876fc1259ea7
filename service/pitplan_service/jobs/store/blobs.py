"""A job's large messages, kept in pieces because neither database holds a value past 1 GB."""

from typing import Literal

from pitplan_service.jobs.limits import schedules_kept
from pitplan_service.jobs.store.database import Session
from pitplan_service.settings import MIB

Kind = Literal["request", "cuts", "schedule", "result"]

PIECE_BYTES = 4 * MIB


def write(session: Session, job_id: str, kind: Kind, data: bytes, sequence: int = 0) -> None:
    starts = range(0, max(len(data), 1), PIECE_BYTES)
    for piece, start in enumerate(starts):
        session.run(
            "INSERT INTO pitplan_blobs VALUES (:job_id, :kind, :sequence, :piece, :pieces, :data)",
            job_id=job_id,
            kind=kind,
            sequence=sequence,
            piece=piece,
            pieces=len(starts),
            data=data[start : start + PIECE_BYTES],
        )


def read(session: Session, job_id: str, kind: Kind, sequence: int = 0) -> bytes | None:
    """None if it is not there, or was removed while being read."""
    pieces: list[bytes] = []
    while row := session.run(
        "SELECT pieces, data FROM pitplan_blobs"
        " WHERE job_id = :job_id AND kind = :kind AND sequence = :sequence AND piece = :piece",
        job_id=job_id,
        kind=kind,
        sequence=sequence,
        piece=len(pieces),
    ).first():
        pieces.append(row.data)
        if len(pieces) == row.pieces:
            return b"".join(pieces)
    return None


def exists(session: Session, job_id: str, kind: Kind) -> bool:
    found = session.run("SELECT 1 FROM pitplan_blobs WHERE job_id = :job_id AND kind = :kind", job_id=job_id, kind=kind)
    return found.first() is not None


def drop(session: Session, job_id: str, kind: Kind) -> None:
    session.run("DELETE FROM pitplan_blobs WHERE job_id = :job_id AND kind = :kind", job_id=job_id, kind=kind)


def drop_old_schedules(session: Session, job_id: str, latest_bytes: int) -> None:
    session.run(
        "DELETE FROM pitplan_blobs WHERE job_id = :job_id AND kind = 'schedule' AND sequence <= ("
        " SELECT sequence FROM pitplan_blobs WHERE job_id = :job_id AND kind = 'schedule' AND piece = 0"
        " ORDER BY sequence DESC LIMIT 1 OFFSET :kept)",
        job_id=job_id,
        kept=schedules_kept(latest_bytes),
    )
