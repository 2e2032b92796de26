"""One thing that the review of a fit found: how much it matters, how large it is and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


class Rank(IntEnum):
    """The most important comes first."""

    FAILURE = 0  # the fit did not converge
    SERIOUS = 1  # the index may be wrong by enough to change advice; the report's first sentence says so
    CAUTION = 2  # something to check, or a fact about the input


@dataclass(frozen=True)
class Finding:
    """`check` is a short, stable name, such as "unlinked-years".

    `statement` and `remedy` are whole sentences, and the statement gives the size in words. `size` is the
    proportional error that it could cause (0.2 for 20%), if known. It orders the findings of one rank.
    `summary` completes "This index may be misleading: ...", and a serious finding needs it.
    """

    check: str
    rank: Rank
    statement: str
    remedy: str = ""
    size: float | None = None
    summary: str = ""

    @property
    def text(self) -> str:
        """The warning that users see."""
        return f"{self.statement} {self.remedy}".strip()


def as_findings(check: str, found: Iterable[Finding | str], rank: Rank = Rank.CAUTION) -> list[Finding]:
    """Plain messages become findings of this check and rank."""
    return [Finding(check, rank, own) if isinstance(own, str) else own for own in found]


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """By rank, then by size, and otherwise in the given order. A repeated message is kept once."""
    distinct: dict[str, Finding] = {}
    for finding in sorted(findings, key=lambda own: (own.rank, -abs(own.size or 0.0))):
        distinct.setdefault(finding.text, finding)
    return list(distinct.values())
