"""Gather the findings of a whole analysis."""

from ilinkdissect.analysis.findings import capture as capture_findings
from ilinkdissect.analysis.findings import causes
from ilinkdissect.analysis.findings import messages as check_findings
from ilinkdissect.analysis.findings import orders as order_findings
from ilinkdissect.analysis.findings import requests as request_findings
from ilinkdissect.analysis.findings import sessions as session_findings
from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.orders.orders import Orders

SOURCES = (
    capture_findings.from_notices,
    check_findings.from_checks,
    order_findings.from_notes,
    order_findings.from_fills,
    order_findings.from_mass_reports,
    request_findings.slow_responses,
    request_findings.unanswered,
    session_findings.from_sessions,
)


def findings(orders: Orders) -> list[Finding]:
    """Return them in capture order. One about a file as a whole has no ordinal, and goes by its time."""
    evidence = Evidence(orders)
    found = [finding for source in SOURCES for finding in source(evidence)]
    found = causes.with_likely_causes(evidence, found)
    return sorted(found, key=lambda finding: (finding.stamp.time, finding.stamp.file, finding.stamp.number))
