"""The findings of several fits as one list."""

from collections.abc import Mapping
from dataclasses import replace

from cpue._common.finding import Finding, ranked
from cpue._common.wording import listed
from cpue._review.analysis import Analysis


def merged_findings(analyses: Mapping[str, Analysis], prefix: str = "") -> list[Finding]:
    """A finding that is not true of every fit begins with `prefix` and the names of those that it is true of."""
    found: dict[str, tuple[Finding, list[str]]] = {}
    for name, analysis in analyses.items():
        for finding in analysis.findings:
            found.setdefault(finding.text, (finding, []))[1].append(name)
    return ranked(
        finding if len(names) == len(analyses) else _about(prefix + listed(names), finding)
        for finding, names in found.values()
    )


def _about(subject: str, finding: Finding) -> Finding:
    summary = finding.summary and f"{finding.summary} ({subject})"
    return replace(finding, statement=f"{subject}: {finding.statement}", summary=summary)
