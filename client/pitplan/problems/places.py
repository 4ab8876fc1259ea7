"""Which key of the case file each field of the Case message comes from."""

import re
from typing import Any

from pitplan.problems.wording import dotted
from pitplan.v1 import case_pb2, deposit_pb2

# Fields of `deposit.blocks` that take the value of a key of [deposit] as it is. The message is written from this too.
BLOCK_SETTINGS = {
    "cut_rules.count": "cut_count",
    "cut_rules.min_width": "min_cut_width",
    "cut_rules.max_aspect": "max_cut_aspect",
    "cut_rules.seed": "cut_seed",
    "direction": "direction",
    "max_lead": "max_lead",
}
# Fields that come, with all that is in them, from one key. The first that holds a field applies.
_FROM_ONE_KEY = {
    **{f"deposit.blocks.{field}": f"deposit.{key}" for field, key in BLOCK_SETTINGS.items()},
    "deposit.blocks.cut_rules": "deposit.cut_count",
    "deposit.blocks.slope_zones": "deposit.slope_zones",
    "deposit.blocks.slope": "deposit.slope",
    "deposit.blocks.grid.corner": "deposit.origin",
    "deposit.blocks.grid.azimuth": "deposit.azimuth",
    "deposit.blocks.grid": "deposit.block_size",
    "design.pit_limit.revenue_factors": "design.revenue_factors",
    "fixed.plan": "fixed.result",
}
# Tables that the case file has elsewhere, with the same keys in them.
_MOVED = {"deposit.blocks.materials": "materials", "deposit.grade_units": "deposit.units"}
# Fields whose key has another name.
_RENAMED = {"recovery_curves": "recovery"}
# Fields that have no key, for the case file writes what they hold in the table around them.
_UNWRITTEN = ("measure", "per_unit", "forbidden", "intakes", "element")
# One step of a field's path, such as goals[2] or recovery['bitumen'].
_STEP = re.compile(r"""(\w+)(?:\[("[^"]*"|'[^']*'|[^\]]*)\])?""")


def is_within(path: str, outer: str) -> bool:
    return path == outer or path.startswith((f"{outer}.", f"{outer}["))


def key_of_field(case: case_pb2.Case, path: str) -> str:
    """`goals[0].measure.column` is `goals.mining.column`, if the first goal is named mining."""
    for field, key in _FROM_ONE_KEY.items():
        if is_within(path, field):
            return key
    path = re.sub(r"\.location\.[xyz]$", ".location", re.sub(r"\.outlines\b.*", ".outline", path))
    key = dotted(_key_parts(case, path))
    for field, table in _MOVED.items():
        if is_within(key, field):
            return table + key.removeprefix(field)
    return key


def _key_parts(case: case_pb2.Case, path: str) -> list[str | int]:
    parts: list[str | int] = []
    node: Any = case
    for name, index in _STEP.findall(path):
        node = getattr(node, name, None)
        label: list[str | int] = []
        if index:
            node, label = _entry(node, name, index)
        is_only_term = name == "terms" and bool(index) and not label  # which is written without the list
        if name not in _UNWRITTEN and not is_only_term:
            parts.append(_RENAMED.get(name, name))
        parts += label
    return parts


def _entry(entries: Any, field: str, index: str) -> tuple[Any, list[str | int]]:
    """An entry of a repeated field, and what the case file calls it."""
    if not index.isdigit() or hasattr(entries, "keys"):
        return None, [index.strip("\"'")]
    if entries is None or int(index) >= len(entries):
        return None, []
    entry = entries[int(index)]
    if field == "stages":  # a list in the case file, though each has a name
        return entry, [int(index)]
    if isinstance(entry, case_pb2.Intake):
        return entry, [deposit_pb2.Material.Name(entry.material).removeprefix("MATERIAL_").lower()]
    for attribute in ("name", "element"):
        if hasattr(entry, attribute):
            return entry, [getattr(entry, attribute)]
    return entry, [int(index)] if len(entries) > 1 else []
