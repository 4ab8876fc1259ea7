"""Surpac string files: a header, an axis record, then rows of string number, northing, easting and elevation."""

import re

import numpy as np

from pitplan.files import limits
from pitplan.files.drawings.drawing import Drawing
from pitplan.problems import quoted

_AXIS_RECORD = re.compile(r"\s*0(\s*,\s*[-+.\deE]+){6}[,\s]*")
_NO_DATA = ' \t,"'


def has_axis_record(head: str) -> bool:
    """Whether the second line is string 0 and two points. The first is a name and a date, not a row of headings."""
    lines = [line for line in head.splitlines() if line.strip()]
    return len(lines) > 2 and bool(_AXIS_RECORD.fullmatch(lines[1])) and lines[0].count(",") < 6


def read_strings(text: str, file: str) -> Drawing:
    drawing = Drawing(file, noun="string")
    if text.count("\n") > limits.DRAWING_CORNERS:
        raise drawing.past_limit(f"{limits.DRAWING_CORNERS:,} corners")
    rows = ((row, line) for row, line in enumerate(text.split("\n"), start=1) if line.strip(_NO_DATA))
    header = next(rows, (1, ""))
    axis = next(rows, header)
    if axis[1].split(",")[0].strip(_NO_DATA) != "0":
        remedy = "Save it from Surpac as text: a header, then an axis record such as 0,0,0,0,0,0,0"
        raise drawing.refuse("damaged_file", "Is not a Surpac string file: it has no axis record", remedy, axis[0])
    string, corners, has_ended = 0, list[tuple[float, float, float]](), False
    for row, line in rows:
        if has_ended:
            raise drawing.refuse("damaged_file", "There is more after the END record", "Export it again", row)
        number, corner = _record(line, row, drawing)
        if number != string and corners:
            drawing.add_line(str(string), np.array(corners))
            corners = []
        string = number
        if number:
            corners.append(corner)
        else:
            has_ended = "END" in line.upper()
    if not has_ended:
        raise drawing.refuse("damaged_file", "There is no END record, so it may be cut short", "Export it again")
    return drawing


def _record(line: str, row: int, drawing: Drawing) -> tuple[int, tuple[float, float, float]]:
    """The string number, which is 0 between segments, and (x, y, z)."""
    fields = [field.strip(_NO_DATA) for field in line.split(",", 4)[:4]]
    if fields[0] == "0":
        return 0, (0.0, 0.0, 0.0)
    try:
        number, north, east, elevation = fields
        return int(number), (float(east), float(north), float(elevation))
    except ValueError:
        cause = f"{quoted(line)} is not a string number, a northing, an easting and an elevation"
        raise drawing.refuse("not_a_number", cause, "Give those four, with commas between them", row) from None
