"""A study file's keys."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from isohyet import limits
from isohyet.errors import InputError
from isohyet.readers.text import read_text

_HINTS = (
    ("[“”‘’]", "Use straight quotes (\"), not a word processor's."),
    (r'"[^"]*\\', "In a path, write / for \\, or put it in single quotes."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[^\s\"'\[{]", 'Text and quantities need quotes, like step = "1 h".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = unicodedata.normalize("NFC", read_text(path, limits.STUDY_FILE_BYTES)).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        number = int(place[1]) if place else text.count("\n") + 1
        line = text.split("\n")[number - 1].strip()[:200]
        cause = str(error).split(" (at ")[0]
        hints = () if cause.startswith("Cannot") else _HINTS  # a key or heading that is there twice
        hint = next((hint for pattern, hint in hints if re.search(pattern, line)), "")
        raise InputError(f"{path}, line {number}: {cause} in `{line}`. {hint}".rstrip()) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or holds too long a number.") from None
