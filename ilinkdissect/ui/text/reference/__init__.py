"""`ilinkdissect fields`: the field tables as a reference, for reading and as records."""

from ilinkdissect.ui.text.reference.pages import reference
from ilinkdissect.ui.text.reference.records import reference_records

__all__ = ["reference", "reference_records"]
