"""What a timeline hands on of each event, for putting it in its market."""

from typing import NamedTuple

from ilinkdissect.model.table import Record


class LifeStep(NamedTuple):
    """An event of a timeline, with what its record does not hold."""

    event: Record
    number: int  # `Message.index`
    message: int  # in the analysis of the order
    leaves: int  # the order's open quantity after it, or NONE
