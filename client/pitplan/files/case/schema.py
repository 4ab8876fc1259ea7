"""The case file's JSON Schema, made from the same classes that check it."""

import functools
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from pitplan.files import keys


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and an absent key needs no default spelled out."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        return super().default_schema(schema) if schema.get("default") else self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def case_schema() -> dict[str, Any]:
    """The JSON Schema of the case file."""
    return {"$schema": _ForToml.schema_dialect, **keys.CaseFile.model_json_schema(schema_generator=_ForToml)}


def keys_at(path: tuple[str | int, ...]) -> list[str]:
    """The keys that the table at `path` may hold."""
    node = _schema()
    for part in path:
        node = (
            node["items"]
            if isinstance(part, int)
            else node.get("properties", {}).get(part) or node["additionalProperties"]
        )
        if "$ref" in node:
            node = _schema()["$defs"][node["$ref"].rpartition("/")[2]]
    return list(node.get("properties", {}))


_schema = functools.cache(case_schema)
