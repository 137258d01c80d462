"""Writing a set of files whole or not at all."""

import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from isohyet.errors import InputError


def file_stem(name: str) -> str:
    """A user's name as one harmless part of a path."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:50] or "study"


def write_whole(target: Path, write: Callable[[Path], None]) -> list[Path]:
    """Have `write` make the file, and any beside it, in a folder of their own; then move them into place.

    If anything fails, the files that were there before stay as they were.
    """
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=target.parent, prefix=".isohyet-") as folder:
            new, old = Path(folder, "new"), Path(folder, "old")
            new.mkdir()
            old.mkdir()
            write(new.absolute() / target.name)
            names = sorted(
                (file.name for file in new.iterdir()), key=lambda name: (name != target.name, name)
            )
            _swap(names, new, old, target.parent)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror or error}.") from None
    return [target.with_name(name) for name in names]


def _swap(names: list[str], new: Path, old: Path, folder: Path) -> None:
    for name in names:
        if (folder / name).exists() and not (folder / name).is_file():
            raise InputError(
                f"{folder / name} is there already and is not an ordinary file. Choose another --out."
            )
    moves: list[tuple[Path, Path]] = []
    try:
        for name in names:
            for before, after in ((folder / name, old / name), (new / name, folder / name)):
                if before.exists():
                    moves.append((before.replace(after), before))
    except BaseException:
        for after, before in reversed(moves):
            after.replace(before)
        raise
