"""The kinds of value that a case file holds. Each has its check and its JSON Schema side by side."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from pitplan.problems import as_text, nearest, quoted

COMPASS = {"N": 0.0, "NE": 45.0, "E": 90.0, "SE": 135.0, "S": 180.0, "SW": 225.0, "W": 270.0, "NW": 315.0}
_HEADINGS = {
    start + end: azimuth
    for start, behind in COMPASS.items()
    for end, azimuth in COMPASS.items()
    if abs(azimuth - behind) == 180
}
_LARGEST_COUNT = 2**32 - 1


@dataclass(frozen=True, eq=False)
class DrawingFile:
    """A file of outlines or of a surface, and the layers to read. None means all."""

    # A name, then its path once it is found; or a DataFrame.
    file: Any
    layers: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return str(self.file) if isinstance(self.file, str | Path) else "the DataFrame"


class WrongValue(ValueError):
    def __init__(self, value: object, wanted: str, remedy: str = "") -> None:
        super().__init__(f"must be {wanted}, not {described(value)}")
        self.remedy = remedy or f"Give {wanted}"


def described(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list):
        return f"a list of {len(value)}" if value else "an empty list"
    if isinstance(value, int) and abs(value) > 1e30:
        return "so large a number"
    return str(value)[:40] if isinstance(value, int | float) else f"a {type(value).__name__}"


def kind(check: Callable[[Any], object], schema: dict[str, Any]) -> GetPydanticSchema:
    return GetPydanticSchema(
        lambda _source, _handler: core_schema.no_info_plain_validator_function(check),
        lambda _core, _handler: dict(schema),
    )


def choice(*options: str) -> GetPydanticSchema:
    """One of some words, in any letter case, with or without hyphens."""

    def check(value: object) -> str:
        word = value.strip().lower().replace("-", "") if isinstance(value, str) else ""
        if word in options:
            return word
        guess = nearest(word, options)
        raise WrongValue(
            value,
            f"{', '.join(map(quoted, options[:-1]))} or {quoted(options[-1])}",
            f'Did you mean "{guess}"?' if guess else "",
        )

    return kind(check, {"enum": list(options)})


def _bound(value: object, wanted: str = "a number") -> float:
    if isinstance(value, str) and re.fullmatch(r"[-+$ ]*\d[\d., ]*(e[-+]?\d+)? *(%|[kM]?t)?", value):
        raise WrongValue(value, wanted, "Write the number bare, with no quotes, unit or separators, such as 4.2e6")
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise WrongValue(value, wanted)
    if isinstance(value, int) and abs(value) > 1e300:
        raise WrongValue(value, wanted)
    return float(value)


def _number(value: object, wanted: str = "a number") -> float:
    number = _bound(value, wanted)
    if math.isinf(number):
        raise WrongValue(value, "a finite number")
    return number


def _positive(value: object) -> float:
    if (number := _number(value)) <= 0:
        raise WrongValue(value, "a number above 0")
    return number


def _between(least: float, most: float, what: str) -> Callable[[object], float]:
    def check(value: object) -> float:
        if not least <= (number := _number(value)) <= most:
            raise WrongValue(value, f"{what} from {least:g} to {most:g}")
        return number

    return check


_coordinate = _between(-1e9, 1e9, "a coordinate")


def _whole(value: object, least: int = 0) -> int:
    number = _number(value, "a whole number")
    if not number.is_integer() or not least <= number <= _LARGEST_COUNT:
        ceiling = " to 4 billion" if number > _LARGEST_COUNT else ""
        raise WrongValue(value, f"a whole number from {least}{ceiling}")
    return int(number)


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise WrongValue(value, "true or false", "Write true or false, with no quotes")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise WrongValue(value, "text in quotes")
    return value


def _name(value: object) -> str:
    if isinstance(value, int):
        _bound(value, "a name or a number")
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise WrongValue(value, "a name or a number")
    return as_text(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def _names(value: object) -> list[str]:
    return [_name(item) for item in value] if isinstance(value, list) else [_name(value)]


def _some_names(value: object) -> list[str]:
    if value == []:
        raise WrongValue(value, "at least one name", "List the names, or take the key out to mean all")
    return _names(value)


def _by_period(value: object, each: Callable[[object, str], float] = _number) -> list[float]:
    if isinstance(value, list) and value:
        return [each(item, f"a number in period {period}") for period, item in enumerate(value, 1)]
    return [each(value, "a number, or a list with one for each period")]


def _penalty(value: object) -> list[float] | str:
    if not isinstance(value, str):
        return _by_period(value)
    if value.strip().lower() != "forbidden":
        raise WrongValue(value, 'a number, a list of numbers or "forbidden"')
    return "forbidden"


def _triple(value: object, each: Callable[[object], float]) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise WrongValue(value, "three numbers, [x, y, z]")
    return tuple(each(item) for item in value)


def _numbers(value: object) -> list[float]:
    if not isinstance(value, list) or not value:
        raise WrongValue(value, "a list of numbers")
    return [_number(item) for item in value]


def _rosette(value: Mapping[str, object]) -> dict[str, list[float]]:
    if value.keys() != {"azimuth", "degrees"}:
        remedy = "Write it as { azimuth = [0, 180], degrees = [45, 38] }. For rock types, use slope_zones"
        raise WrongValue(value, "a table of azimuth and degrees alone", remedy)
    return {key: _numbers(numbers) for key, numbers in value.items()}


def _recovery(value: object) -> float | dict[str, list[float]]:
    if not isinstance(value, Mapping):
        return _number(value, "a share, or a table of grade and share")
    if value.keys() != {"grade", "share"}:
        remedy = "Write it as { grade = [7, 11], share = [0.55, 0.9] }"
        raise WrongValue(value, "a share, or a table of grade and share alone", remedy)
    return {key: _numbers(numbers) for key, numbers in value.items()}


def _pit_limit(value: object) -> dict[str, float]:
    """An economic pit is an empty table."""
    if isinstance(value, str) and value.strip().lower() == "economic":
        return {}
    if not isinstance(value, Mapping) or not value or value.keys() - {"tv_bip", "revenue_factor"}:
        remedy = 'Give "economic", { tv_bip = 12 } or { revenue_factor = 0.8 }'
        raise WrongValue(value, '"economic", or a table of tv_bip and revenue_factor alone', remedy)
    return {key: _positive(number) for key, number in value.items()}


def _lines(value: object) -> list[list[tuple[float, float]]] | DrawingFile:
    """One line in plan, a list of them, or a file of them."""
    if not isinstance(value, list):
        return _drawing(value)
    is_many = all(isinstance(one, list) and one and isinstance(one[0], list) for one in value)
    lines = value if value and is_many else [value]
    return [_line(line) for line in lines]


def _line(points: object) -> list[tuple[float, float]]:
    if not isinstance(points, list) or len(points) < 2 or any(not isinstance(p, list) or len(p) != 2 for p in points):
        raise WrongValue(points, "two or more [x, y] corners")
    return [(_coordinate(x), _coordinate(y)) for x, y in points]


def _slope(value: object) -> str | float | dict[str, list[float]]:
    if isinstance(value, Mapping):
        return _rosette(value)
    pattern = value.replace(" ", "") if isinstance(value, str) else None
    return pattern if pattern in ("1:5", "1:9") else _number(value, '"1:5", "1:9" or degrees')


def _direction(value: object) -> float:
    pair = re.sub(r"[^A-Z]|TO", "", value.upper()) if isinstance(value, str) else ""
    for word in ("NORTH", "SOUTH", "EAST", "WEST"):
        pair = pair.replace(word, word[0])
    return _HEADINGS[pair] if pair in _HEADINGS else _number(value, 'a compass pair such as "NS", or an azimuth') % 360


def _source(value: object) -> object:
    is_frame = hasattr(value, "iloc") and hasattr(value, "columns")
    if not is_frame and not (isinstance(value, str) and value.strip()):
        raise WrongValue(value, "a file name in quotes")
    return value


def _drawing(value: object) -> DrawingFile:
    if not isinstance(value, Mapping):
        return DrawingFile(_source(value))
    if "file" not in value or value.keys() - {"file", "layer"}:
        remedy = 'Write it as { file = "survey.dxf", layer = "TOPO" }'
        raise WrongValue(value, "a file name, or a table of file and layer alone", remedy)
    return DrawingFile(_source(value["file"]), tuple(_some_names(value["layer"])) if "layer" in value else ())


def _drawings(value: object) -> list[DrawingFile]:
    return [_drawing(one) for one in value] if isinstance(value, list) and value else [_drawing(value)]


def _column(value: object) -> str | bool:
    return False if value is False else _name(value)


def _outline(name: str, points: object) -> list[tuple[float, float]]:
    if not isinstance(points, list) or len(points) < 3 or any(not isinstance(p, list) or len(p) != 2 for p in points):
        raise WrongValue(points, f"three or more [x, y] corners for pushback {quoted(name)}")
    return [(_coordinate(x), _coordinate(y)) for x, y in points]


def _pushbacks(value: object) -> object:
    if isinstance(value, Mapping) and not isinstance(value.get("file", []), list):
        return _drawing(value)
    if isinstance(value, Mapping) and value:
        return {_name(name): _outline(name, points) for name, points in value.items()}
    if isinstance(value, int | float):
        return _whole(value, 1)
    if isinstance(value, list | Mapping):
        raise WrongValue(
            value, "a count, a file of outlines or a table of outlines", "For an order, use pushback_order"
        )
    return _drawing(value)


def _list_of(item: dict[str, Any], **more: int) -> dict[str, Any]:
    return {"type": "array", "items": item, **more}


def _table_of(**properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _one_or_many(item: dict[str, Any], least: int = 1) -> dict[str, Any]:
    return {"anyOf": [item, _list_of(item, minItems=least)]}


_NUMBER = {"type": "number"}
_POSITIVE = {"type": "number", "exclusiveMinimum": 0}
_COUNT = {"type": "integer", "minimum": 1}
_TEXT = {"type": "string"}
_NAME = {"type": ["string", "number"]}
_OUTLINES = {"type": "object", "additionalProperties": _list_of(_list_of(_NUMBER, minItems=2, maxItems=2), minItems=3)}
_LINE = _list_of(_list_of(_NUMBER, minItems=2, maxItems=2), minItems=2)
_DRAWING = {"anyOf": [_TEXT, _table_of(file=_TEXT, layer=_one_or_many(_NAME)) | {"required": ["file"]}]}
_ROSETTE = _table_of(azimuth=_list_of(_NUMBER), degrees=_list_of(_NUMBER)) | {"required": ["azimuth", "degrees"]}
_CURVE = _table_of(grade=_list_of(_NUMBER), share=_list_of(_NUMBER)) | {"required": ["grade", "share"]}
_PIT_LIMIT = _table_of(tv_bip=_POSITIVE, revenue_factor=_POSITIVE) | {"minProperties": 1}

Number = Annotated[float, kind(_number, _NUMBER)]
Positive = Annotated[float, kind(_positive, _POSITIVE)]
Density = Annotated[float, kind(_between(0.5, 10, "t/m3"), {**_NUMBER, "minimum": 0.5, "maximum": 10})]
Whole = Annotated[int, kind(_whole, {"type": "integer", "minimum": 0})]
Count = Annotated[int, kind(lambda value: _whole(value, 1), _COUNT)]
Flag = Annotated[bool, kind(_flag, {"type": "boolean"})]
Text = Annotated[str, kind(_text, _TEXT)]
Name = Annotated[str, kind(_name, _NAME)]
Title = Annotated[str, kind(lambda value: as_text(value) if isinstance(value, str) else _name(value), _NAME)]
Names = Annotated[list[str], kind(_names, _one_or_many(_NAME, 0))]
SomeNames = Annotated[list[str], kind(_some_names, _one_or_many(_NAME))]
ByPeriod = Annotated[list[float], kind(_by_period, _one_or_many(_NUMBER))]
BoundByPeriod = Annotated[list[float], kind(lambda value: _by_period(value, _bound), _one_or_many(_NUMBER))]
Penalty = Annotated[
    list[float] | Literal["forbidden"], kind(_penalty, {"anyOf": [_one_or_many(_NUMBER), {"const": "forbidden"}]})
]
Point = Annotated[
    tuple[float, float, float],
    kind(lambda value: _triple(value, _coordinate), _list_of(_NUMBER, minItems=3, maxItems=3)),
]
Size = Annotated[
    tuple[float, float, float],
    kind(lambda value: _triple(value, _between(1e-6, 1e9, "a size")), _list_of(_POSITIVE, minItems=3, maxItems=3)),
]
Shape = Annotated[
    tuple[int, int, int],
    kind(lambda value: _triple(value, lambda item: _whole(item, 1)), _list_of(_COUNT, minItems=3, maxItems=3)),
]
Numbers = Annotated[list[float], kind(_numbers, _list_of(_NUMBER, minItems=1))]
Slope = Annotated[
    str | float | dict[str, list[float]], kind(_slope, {"anyOf": [{"enum": ["1:5", "1:9"]}, _NUMBER, _ROSETTE]})
]
Recovery = Annotated[float | dict[str, list[float]], kind(_recovery, {"anyOf": [_NUMBER, _CURVE]})]
PitLimit = Annotated[dict[str, float], kind(_pit_limit, {"anyOf": [{"const": "economic"}, _PIT_LIMIT]})]
Lines = Annotated[
    list[list[tuple[float, float]]] | DrawingFile, kind(_lines, {"anyOf": [_one_or_many(_LINE), _DRAWING]})
]
Drawings = Annotated[list[DrawingFile], kind(_drawings, _one_or_many(_DRAWING))]
Direction = Annotated[float, kind(_direction, {"anyOf": [{"enum": list(_HEADINGS)}, _NUMBER]})]
Source = Annotated[Any, kind(_source, _TEXT)]
ColumnName = Annotated[str | Literal[False], kind(_column, {"anyOf": [_NAME, {"const": False}]})]
Pushbacks = Annotated[Any, kind(_pushbacks, {"anyOf": [_COUNT, _DRAWING, _OUTLINES]})]
