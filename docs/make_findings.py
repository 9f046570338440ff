"""Write docs/findings.md from the table of findings: `python -m docs.make_findings`."""

from pathlib import Path

from ilinkdissect.model.findings import FINDING_KINDS, SEVERITIES

PAGE = Path(__file__).with_name("findings.md")
INTRODUCTION = """# Findings

`ilinkdissect findings` lists them worst first, and `-Y 'finding == tcp-gap'` selects the messages that one
points at. This page is written by `python -m docs.make_findings`, from `ilinkdissect/model/findings.py`.

The origin is `client`, `exchange` or `capture`; `network` is reserved. Where the tables below have none, it
comes from the evidence, and is null if the capture can't tell. What the capture missed is never blamed on the
client or the exchange. A code marked * means that the capture is damaged: every other command then says so on
standard error.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for severity in SEVERITIES:
        lines += [
            f"## {severity.title()}\n",
            "| Code | Origin | What it means | What to do |",
            "| --- " * 4 + "|",
        ]
        lines += [
            f"| `{kind.code}`{'*' * kind.is_damage} | {kind.origin or ''} | {kind.title} | {kind.advice} |"
            for kind in FINDING_KINDS.values()
            if kind.severity == severity
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
