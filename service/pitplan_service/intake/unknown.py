"""Fields and enum values from a later release. To pass over one would be to solve another case than was asked."""

from collections.abc import Collection, Iterator
from typing import Any

from google.protobuf.unknown_fields import UnknownFieldSet

from pitplan_service.intake.findings import Findings, finding

_REMEDY = "Upgrade the server, or leave it out."


def unknown_fields(message: Any, skip: Collection[str] = ()) -> Findings:
    """At any depth, but for the message's own fields named in `skip`."""
    for path, part in _parts(message, "", skip):
        for number in sorted({field.field_number for field in UnknownFieldSet(part)}):  # type: ignore[attr-defined]
            cause = f"This server does not know field {number} of {part.DESCRIPTOR.name}, and will not ignore it."
            yield finding("unknown_field", path, cause, _REMEDY)


def unknown_values(message: Any, skip: Collection[str] = ()) -> Findings:
    """Of enums."""
    for path, part in _parts(message, "", skip):
        for field in part.DESCRIPTOR.fields:
            enum = _of_values(field).enum_type
            if enum is None:
                continue
            held = getattr(part, field.name)
            if _is_map(field):
                held = held.values()
            numbers = set(held) if field.is_repeated else {held}
            for number in sorted(numbers - set(enum.values_by_number)):
                cause = f"This server does not know value {number} of {enum.name}."
                yield finding("unknown_value", _joined(path, field.name), cause, _REMEDY)


def _parts(message: Any, path: str, skip: Collection[str] = ()) -> Iterator[tuple[str, Any]]:
    """The message and all those set within it, each after its path."""
    yield path, message
    for field, held in message.ListFields():
        if field.name in skip or _of_values(field).message_type is None:
            continue
        inner_path = _joined(path, field.name)
        if not field.is_repeated:
            yield from _parts(held, inner_path)
            continue
        for key, inner in held.items() if _is_map(field) else enumerate(held):
            yield from _parts(inner, f"{inner_path}[{key!r}]")


def _is_map(field: Any) -> bool:
    return field.message_type is not None and field.message_type.GetOptions().map_entry


def _of_values(field: Any) -> Any:
    return field.message_type.fields_by_name["value"] if _is_map(field) else field


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
