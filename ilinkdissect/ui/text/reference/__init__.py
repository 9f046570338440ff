"""`ilinkdissect fields`: the field tables as a reference, for reading and as records."""

from ilinkdissect.ui.text.reference.entries import is_in_market_data
from ilinkdissect.ui.text.reference.pages import reference
from ilinkdissect.ui.text.reference.records import reference_records

__all__ = ["is_in_market_data", "reference", "reference_records"]
