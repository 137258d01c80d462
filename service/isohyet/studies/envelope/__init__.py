"""Site-specific PMP: the envelope of the catalogue's storms, maximized and transposed (WMO-1045, chapter 2)."""

from isohyet.studies.envelope.spec import Spec
from isohyet.studies.envelope.study import check, run

__all__ = ["Spec", "check", "run"]
