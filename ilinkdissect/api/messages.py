"""Messages as users get them: one at a time, or a block at a time for speed."""

from ilinkdissect.engine.blocks import Block, Line, Message

__all__ = ["Block", "Line", "Message"]
