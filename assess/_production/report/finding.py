"""What an assessment found, in words and one short table."""

import pandas as pd

from assess._advice.kobe import MEANINGS, QUADRANTS
from assess._diagnostics.doubts import care_sentences
from assess._production.assessment import Assessment, Status
from cpue._common.number_format import format_number, format_rounded


def last_catch_year(assessment: Assessment) -> int:
    return int(assessment.status.posterior.years[-2])


def unit_suffix(assessment: Assessment) -> str:
    return " t" if assessment.specification.tables else ""


def amount(assessment: Assessment, value: float) -> str:
    """A biomass or catch to three significant digits: more would only be sampling noise."""
    return format_rounded(value) + unit_suffix(assessment)


def estimate(status: Status, quantity: str, suffix: str = "") -> str:
    """A median with its interval."""
    row = status.summary.set_index("quantity").loc[quantity, ["median", "lower", "upper"]]
    median, lower, upper = (f"{v:.2f}" if "/" in quantity else format_rounded(v) for v in row)
    return f"{median}{suffix} ({lower}–{upper})"


def level(assessment: Assessment) -> str:
    return f"{100 * assessment.interval:g}%"


def f_definition(assessment: Assessment) -> str:
    if assessment.status.posterior.instantaneous:
        return "F is instantaneous, −log(1 − catch/biomass)"
    return "F is the harvest rate, catch/biomass"


def assessment_title(assessment: Assessment) -> str:
    titles = [case.fit.model.specification.title for case in assessment.cases]
    if len(titles) > 1:
        papers = {title.rpartition(", ")[0] for title in titles}
        origin = f"{papers.pop()}, " if len(papers) == 1 and "" not in papers else ""
        return f"Stock assessment: {origin}ensemble of {len(titles)} cases"
    return f"Stock assessment: {titles[0]}" if titles[0] else "Stock assessment"


def assessment_finding(assessment: Assessment) -> list[str]:
    status, year, unit = assessment.status, last_catch_year(assessment), unit_suffix(assessment)
    shares = status.kobe.iloc[0]
    likeliest = max(QUADRANTS, key=lambda quadrant: shares[quadrant])
    verdict = "was" if shares[likeliest] > 0.5 else "had no clear status. It was most probably"
    finding = [
        f"In {year} the stock {verdict} {MEANINGS[likeliest]}, with probability {shares[likeliest]:.0%} "
        f"({likeliest} on the Kobe plot). B/BMSY was {estimate(status, f'B{year}/BMSY')} and F/FMSY "
        f"{estimate(status, f'F{year}/FMSY')}; these are medians with {level(assessment)} intervals.",
        *care_sentences(doubt for case in assessment.cases for doubt in case.doubts),
        f"MSY is {estimate(status, 'MSY', unit)}. The catch of {year} was "
        f"{format_number(status.posterior.catch[-1])}{unit}, and B/BMSY in {year + 1} is "
        f"{estimate(status, f'B{year + 1}/BMSY')}.",
        catch_advice(assessment),
    ]
    if not assessment.converged:
        finding.insert(0, "A convergence check failed, so these numbers are not fit for advice.")
    return finding


def catch_advice(assessment: Assessment) -> str:
    year, unit = last_catch_year(assessment) + 1, unit_suffix(assessment)
    medians = (
        f"For {year}, biomass times the harvest rate at MSY gives a catch of "
        f"{estimate(assessment.status, f'TAC{year}', unit)}, and the control rule gives "
        f"{estimate(assessment.status, f'RuleTAC{year}', unit)}."
    )
    at_fmsy, by_rule = assessment.status.advice.itertuples()
    if at_fmsy.percentile == 50:
        return medians
    return (
        f"{medians} At percentile {at_fmsy.percentile:g} the advice is {amount(assessment, at_fmsy.catch)} and "
        f"{amount(assessment, by_rule.catch)}, with probabilities of overfishing of {at_fmsy.overfishing:.0%} and "
        f"{by_rule.overfishing:.0%}."
    )


def headline_table(assessment: Assessment) -> pd.DataFrame:
    year = last_catch_year(assessment)
    wanted = [
        "K",
        "MSY",
        "BMSY",
        "FMSY",
        f"B{year}/BMSY",
        f"B{year + 1}/BMSY",
        f"F{year}/FMSY",
        f"TAC{year + 1}",
    ]
    return assessment.status.summary.set_index("quantity").loc[wanted].reset_index()
