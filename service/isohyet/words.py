"""Small pieces of text that commands and messages share."""

from collections.abc import Sequence


def some(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if items[most:] else "")


def place_text(lon: float, lat: float) -> str:
    return f"{abs(lat):.4f}°{'N' if lat >= 0 else 'S'}, {abs(lon):.4f}°{'E' if lon >= 0 else 'W'}"


def like_pattern(glob: str) -> str:
    """A glob of * and ? for SQL's LIKE."""
    return glob.translate({ord("*"): "%", ord("?"): "_"} | {ord(sign): f"\\{sign}" for sign in "%_\\"})
