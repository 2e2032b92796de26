"""The options of `closed_loop`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from cpue._common.options import seed_option, topic
from cpue._common.source_types import FilePath, Names, Numbers, stand_in

if TYPE_CHECKING:
    from assess import AgeResult, AssessmentResult
else:
    AgeResult, AssessmentResult = stand_in("assess", "AgeResult"), stand_in("assess", "AssessmentResult")

TruthSource: TypeAlias = FilePath | AgeResult | AssessmentResult
RULES = ("constant-catch", "constant-f", "hockey-stick", "dynamic-b0")
REGIMES = ("steady", "autocorrelated", "low")

_stock = topic("The true stock")
_rules = topic("The rules")
_indices = topic("What the manager sees")
_running = topic("Running")


@dataclass(frozen=True, kw_only=True)
class ClosedLoopOptions:
    truth: TruthSource = _stock(
        "production",
        "NAME|DIR",
        "An example (production, two-age, seasonal), an assessment or its folder, or a stock.json.",
    )
    rules: Names = _rules(RULES, "A,B", "The control rules.")
    regimes: Names = _stock(REGIMES, "A,B", "The regimes of recruitment.")
    steepness: Numbers | None = _stock(
        None, "H,H", "The true values; by default the stock's own and two lower."
    )
    fraction: float | None = _rules(
        None,
        "X",
        "The share of FMSY to take, or of MSY for a constant catch; by default the case's, or 0.75.",
    )
    limit: float | None = _rules(
        None, "X", "B/BMSY at which a hockey stick closes the fishery; by default the case's, or 0.5."
    )
    target: float | None = _rules(
        None, "X", "B/BMSY at which a hockey stick reaches its full F; by default the case's, or 1."
    )
    max_change: Numbers | None = _rules(
        None,
        "X,X",
        "A cap on the yearly change of the catch limit: 0.1 for 10%, or none. Several are compared. By default "
        "the case's.",
    )
    previous_catch: float | None = _rules(
        None, "X", "The limit that the cap starts from; by default the case's, or the last catch."
    )
    max_f: float | None = _stock(
        None, "X", "The highest F/FMSY that the fleet can reach; by default only the stock limits the catch."
    )
    known_parameters: bool = _stock(
        False,
        "",
        "Give every replicate the assessment's point estimate, in place of a draw from its posterior.",
    )
    refit: int = _indices(0, "N", "The manager refits the assessment every N years; by default never.")
    index_sd: Numbers = _indices(0.25, "X,X", "The SD of each log index.")
    hyperstability: Numbers = _indices(0.8, "X,X", "The power of biomass in each index.")
    process_sd: float | None = _stock(
        None, "X", "The SD of the process errors or recruitment deviations; by default the stock's own."
    )
    start: float | None = _stock(None, "X", "The first B/BMSY; by default an assessment's last, or 1.")
    years: int = _running(30, "N", "The length of each run.", least=2)
    replicates: int = _running(200, "N", "Replicates of each run.", least=1)
    seed: int = seed_option(1)
