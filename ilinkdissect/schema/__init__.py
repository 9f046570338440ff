"""The field tables: message layouts, code meanings, notes and venue rules. docs/tables.md has the formats."""

from ilinkdissect.schema.templates import load_templates

__all__ = ["load_templates"]
