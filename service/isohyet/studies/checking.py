"""What happens when PostGIS and the independent check of its volumes differ."""

from isohyet.errors import IsohyetError

AGREEMENT = 5e-4


def disagreement(what: str, sql_mm: float, array_mm: float) -> IsohyetError:
    return IsohyetError(
        f"PostGIS gives {sql_mm:.3f} mm on {what} and the independent check gives {array_mm:.3f} mm. "
        "Nothing was stored. Please report this with the basin's file."
    )
