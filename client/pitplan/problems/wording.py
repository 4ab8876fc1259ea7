"""How names and counts are put into a message."""

import difflib
import re
from collections.abc import Iterable


def nearest(word: str, choices: Iterable[str]) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def as_text(name: str) -> str:
    """A name from the file system or the command line may hold bytes that are not text."""
    return name.encode(errors="replace").decode().strip()


def quoted(value: object) -> str:
    text = as_text(str(value))
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def listed(names: Iterable[str], most: int = 30) -> str:
    shown = [name[:60] for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out control characters, so that a file's text cannot drive the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def dotted(parts: Iterable[str | int]) -> str:
    """A key as TOML writes it. Places in a list count from 1."""
    text = ""
    for part in parts:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]+", part) else f'"{part}"')
    return text.removeprefix(".")
