"""Write docs/findings.md from the declarations of the findings: `python -m docs.make_findings`."""

from pathlib import Path

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.model.findings import SEVERITIES, FindingKind

PAGE = Path(__file__).with_name("findings.md")
INTRODUCTION = """# Findings

A finding is something in a capture that went wrong or looks wrong. This page says what each kind means, and
what to do about it. The first command lists a capture's findings, worst first. The second shows the messages
that one kind points at. [`explain`](explain.md) joins findings into a few incidents.

```
ilinkdissect findings captures/incident.pcap
ilinkdissect captures/incident.pcap -Y 'finding == business-reject'
```

The origin is `client`, `exchange`, `network` or `capture`. Where the tables below have none, it
comes from the evidence, and is null if the capture can't tell. What the capture missed is never blamed on the
client or the exchange. A code marked * means that the capture is damaged: every other command then says so on
standard error.

The text folds repeats into one entry, whatever the numbers in CME's own words. It counts an event once even
if it has two codes, as a throttled request has. Records keep every finding.

`python -m docs.make_findings` writes this page from `ilinkdissect/analysis/findings/topics/`.
[Adding a finding](adding-a-finding.md) shows how to write one.
"""


def _row(kind: FindingKind) -> str:
    mark = "*" if kind.is_damage else ""
    return f"| `{kind.code}`{mark} | {kind.origin or ''} | {kind.title} | {kind.advice} |"


def page() -> str:
    lines = [INTRODUCTION]
    for severity in SEVERITIES:
        lines += [
            f"## {severity.title()}\n",
            "| Code | Origin | What it means | What to do |",
            "| --- | --- | --- | --- |",
        ]
        lines += [_row(kind) for kind in FINDING_KINDS.values() if kind.severity == severity]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
