"""What in a request a server of release 1.0 would not know.

Later servers refuse what they do not know. That one ignores it, and would give a verified plan without the rule.
release_1_0.binpb is its proto as a FileDescriptorSet, and never changes, so a new field needs no word here.
"""

from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet


def additions(request: Message) -> list[str]:
    """The path of each field that is set and is newer than release 1.0, or holds an enum value that is."""
    known = _messages().FindMessageTypeByName(request.DESCRIPTOR.full_name)
    return list(dict.fromkeys(_additions(request, known, "")))


@cache
def _messages() -> Any:
    described = resources.files(__package__).joinpath("release_1_0.binpb").read_bytes()
    pool: Any = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(described).file:
        pool.Add(file)
    return pool


def _additions(message: Any, known: Any, prefix: str) -> Iterator[str]:
    for unknown in UnknownFieldSet(message):  # type: ignore[attr-defined]  # parsed from a still later client's bytes
        yield f"{prefix}{unknown.field_number}"
    for field, held in message.ListFields():
        path, old = prefix + field.name, known.fields_by_number.get(field.number)
        values = held if field.is_repeated else [held]
        if old is None or (old.enum_type and not set(values) <= set(old.enum_type.values_by_number)):
            yield path
        elif old.message_type and not old.message_type.GetOptions().map_entry:  # its maps hold only plain values
            for inner in values:
                yield from _additions(inner, old.message_type, f"{path}.")
