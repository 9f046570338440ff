"""The field tables: message layouts, code meanings, notes and venue rules. docs/tables.md has the formats."""

from ilinkdissect.schema.fix import load_fix
from ilinkdissect.schema.rules import load_rules
from ilinkdissect.schema.templates import load_templates, load_with_market

__all__ = ["load_fix", "load_rules", "load_templates", "load_with_market"]
