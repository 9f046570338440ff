"""One line about a message, in a trader's words."""

from ilinkdissect.decode.summary import summary as summary
