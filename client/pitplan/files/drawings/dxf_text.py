"""A text DXF as columns of group codes and values.

This finds the line of a fault, and takes out the 3D faces. A surface has hundreds of thousands of them, and ezdxf
would make an object of each.
"""

import codecs
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pitplan.files import limits
from pitplan.files.contents import as_utf8
from pitplan.files.drawings.drawing import Drawing
from pitplan.files.packing import Floats, Ints, Mask
from pitplan.problems import quoted

_KIND, _NAME, _LAYER, _ON_PAPER = 0, 2, 8, 67
# Codes 10 to 13 are the x of four corners, 20 to 23 their y, and 30 to 33 their z.
_FIRST_COORDINATE, _LAST_COORDINATE = 10, 33
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


@dataclass(frozen=True)
class _Tags:
    codes: Ints
    values: pa.Array
    first_row: int

    def row(self, tag: int) -> int:
        """Of a tag's value."""
        return self.first_row + 2 * int(tag) + 1

    def matching(self, code: int, value: str) -> Mask:
        return np.asarray((self.codes == code) & _as_mask(pc.equal(self.values, value)))


def split_faces(data: bytes, drawing: Drawing) -> tuple[dict[str, Floats], str]:
    """The four corners of each 3D face in model space, by layer, and the DXF without those faces."""
    tags = _read_tags(as_utf8(data, drawing.file, _code_page(data))[0], drawing)
    is_coordinate = (tags.codes >= _FIRST_COORDINATE) & (tags.codes <= _LAST_COORDINATE)
    _check_numbers(tags, np.flatnonzero(is_coordinate), drawing)
    starts = np.flatnonzero(tags.codes == _KIND)
    entity = np.maximum(np.cumsum(tags.codes == _KIND) - 1, 0)
    is_face = (tags.matching(_KIND, "3DFACE") & _in_entities_section(tags))[starts]
    is_face[entity[tags.matching(_ON_PAPER, "1")]] = False
    if (~is_face).sum() > limits.DRAWING_OBJECTS:
        raise drawing.past_limit(f"{limits.DRAWING_OBJECTS:,} objects other than 3D faces")
    in_face, face = is_face[entity], (np.cumsum(is_face) - 1)[entity]
    corners = _corners(tags, in_face & is_coordinate, face, starts[is_face], drawing)
    faces = _by_layer(tags, in_face & (tags.codes == _LAYER), face, corners)
    rest = zip(tags.codes[~in_face].tolist(), tags.values.filter(~in_face).to_pylist(), strict=True)
    return faces, "".join(f"{code}\n{value}\n" for code, value in rest)


def _code_page(data: bytes) -> str | None:
    """Files older than AutoCAD 2007 are in the code page that they name. Later ones name one too, and are UTF-8."""
    stated = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(\d+)", data[:10_000], re.IGNORECASE)
    if stated is None or data.isascii():
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        try:
            return codecs.lookup(f"cp{stated[1].decode()}").name
        except LookupError:
            return None
    return None


def _read_tags(text: bytes, drawing: Drawing) -> _Tags:
    first_row = 1 + text[: len(text) - len(text.lstrip())].count(b"\n")
    if text.count(b"\n") > limits.DRAWING_LINES:
        raise drawing.past_limit(f"{limits.DRAWING_LINES:,} lines")
    lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([text.strip()], pa.string()), "\n").flatten())
    end = pc.index(lines, "EOF").as_py()
    pairs = (end + 1 if end >= 0 else len(lines)) // 2
    codes = lines.take(np.arange(pairs) * 2)
    if (bad := pc.index(pc.match_substring_regex(codes, r"^-?\d{1,4}$"), False).as_py()) >= 0:
        cause = f"Is a damaged DXF file: {quoted(codes[bad])} is not a group code"
        raise drawing.refuse("damaged_file", cause, "Export it again", first_row + 2 * bad)
    if end < 1:
        raise drawing.refuse("damaged_file", "The DXF file has no EOF, so it may be cut short", "Export it again")
    return _Tags(codes.cast(pa.int16()).to_numpy(), lines.take(np.arange(pairs) * 2 + 1), first_row)


def _check_numbers(tags: _Tags, coordinates: Ints, drawing: Drawing) -> None:
    if (bad := pc.index(pc.match_substring_regex(tags.values.take(coordinates), _NUMBER), False).as_py()) >= 0:
        cause = f"{quoted(tags.values[coordinates[bad]])} is not a coordinate"
        remedy = "Export it again, with a point as the decimal mark"
        raise drawing.refuse("not_a_number", cause, remedy, tags.row(coordinates[bad]))


def _in_entities_section(tags: _Tags) -> Mask:
    """Faces elsewhere belong to blocks, which are drawn only where they are inserted."""
    opens = tags.matching(_NAME, "ENTITIES") & np.roll(tags.matching(_KIND, "SECTION"), 1)
    inside = np.zeros(len(opens), dtype=bool)
    if opens.any():
        start = opens.argmax()
        inside[start : start + tags.matching(_KIND, "ENDSEC")[start:].argmax()] = True
    return inside


def _corners(tags: _Tags, wanted: Mask, face: Ints, starts: Ints, drawing: Drawing) -> Floats:
    wanted = wanted & (tags.codes % 10 < 4)
    corners = np.full((len(starts), 4, 3), np.nan)
    codes = tags.codes[wanted]
    corners[face[wanted], codes % 10, codes // 10 - 1] = tags.values.filter(wanted).cast(pa.float64()).to_numpy()
    is_triangle = np.isnan(corners[:, 3]).all(axis=1)
    corners[is_triangle, 3] = corners[is_triangle, 2]
    if (is_short := np.isnan(corners).any(axis=(1, 2))).any():
        row = tags.row(starts[is_short.argmax()])
        raise drawing.refuse("damaged_file", "This 3D face lacks a coordinate", "Export it again", row)
    return corners


def _by_layer(tags: _Tags, wanted: Mask, face: Ints, corners: Floats) -> dict[str, Floats]:
    names = pa.concat_arrays([pa.array(["0"]), tags.values.filter(wanted)]).dictionary_encode()
    layer = np.zeros(len(corners), dtype=np.int64)  # a face that names no layer is on layer 0
    layer[face[wanted]] = names.indices.to_numpy()[1:]
    groups = np.split(corners[np.argsort(layer, kind="stable")], np.cumsum(np.bincount(layer)))
    return {name: group for name, group in zip(names.dictionary.to_pylist(), groups, strict=False) if len(group)}


def _as_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False))
