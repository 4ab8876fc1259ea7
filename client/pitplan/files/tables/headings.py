"""Column names, apart from their letter case, accents, punctuation and units."""

import functools
import re
import unicodedata
from dataclasses import dataclass

from pitplan.files.units import unit_named

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_AXIS_IN_BRACKETS = re.compile(r"[(\[]\s*([xyz])\s*[)\]]", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.*?[^\W_])(?:[\s_]+(wt %|[^\s_]+)|[\s_]*(%))", re.IGNORECASE)
# A grade's unit may stand anywhere, as in au_ppm_ok, or be joined to a symbol, as in AUPPM.
_GRADE_UNIT = re.compile(
    r"(?:(?<![a-z])|(?<=^[a-z]{2}))(ppm|ppb|pct|gpt|opt|ozt|g[_/]t|oz[_/]t(?:on)?)(?![a-z])", re.IGNORECASE
)
# Cu_T is total copper, where Cu_t is tonnes of it.
_TOTAL = re.compile(r"(?i:cu|fe|mo)[ _]T")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)")
# As in "Ley de Cu" and "teneur en or".
_JOINING_WORDS = ("de", "del", "da", "do", "du", "en", "em", "of")
# Micromine names a block's size after its coordinate.
_SIZES = {"_east": "dx", "_north": "dy", "_rl": "dz", "_x": "dx", "_y": "dy", "_z": "dz"}
# Cyrillic and Greek capitals that are drawn as Latin ones, and dashes that are drawn as a hyphen.
_LOOKALIKES = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0423\u0425"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7"
    "\u2010\u2012\u2013\u2014\u2212",
    "ABEKMHOPCTYXABEZHIKMNOPTYX-----",
)


@dataclass(frozen=True)
class Heading:
    # "Cu_pct" is both "cupct" and "cu".
    keys: frozenset[str]
    # Without the unit: "blockDensity_2" is block, density and 2.
    words: tuple[str, ...]
    unit: str


def as_seen(text: str) -> str:
    """One spelling for all text that looks the same: however its accents are stored, and whatever its spaces are."""
    if not text.isascii():
        visible = (letter for letter in text if unicodedata.category(letter) != "Cf")
        text = unicodedata.normalize("NFKC", "".join(visible))
    return " ".join(text.split())


def caseless(text: str) -> str:
    return as_seen(text).upper().translate(_LOOKALIKES).casefold()


def key_of(name: str) -> str:
    """Letters and digits alone. Accents go too, once they are parted from their letters."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", caseless(name)))


@functools.lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    name = _AXIS_IN_BRACKETS.sub(r" \1", as_seen(name[:200]))
    name = _SIZES.get(name.lower(), name)
    stem, unit = name, ""
    if bracketed := _BRACKETS.search(name):
        stem, unit = _BRACKETS.sub("", name), bracketed[1].strip()
    elif within := _GRADE_UNIT.search(name):
        stem, unit = f"{name[: within.start()]} {name[within.end() :]}", within[1].replace("_", "/")
    elif (last := _LAST_WORD.fullmatch(name)) and unit_named(last[2] or last[3]) and not _TOTAL.fullmatch(name):
        stem, unit = last[1], last[2] or last[3]
    words = tuple(word for word in map(key_of, _WORD_BREAK.split(stem)) if word and word not in _JOINING_WORDS)
    return Heading(frozenset({key_of(name), key_of(stem), "".join(words)} - {""}), words, unit)
