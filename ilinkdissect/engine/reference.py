"""The field tables, for the reference."""

from collections.abc import Mapping
from os import PathLike

from ilinkdissect.model.fields import FixTables, Rule, Template
from ilinkdissect.schema import load_fix, load_rules, load_templates


def field_tables(
    schema: str | PathLike[str] | None = None,
) -> tuple[Mapping[int, Template], FixTables, tuple[Rule, ...]]:
    return load_templates(schema), load_fix(), load_rules()


def is_compiled() -> bool:
    from ilinkdissect.native.rows import is_compiled

    return is_compiled()
