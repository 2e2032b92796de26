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
    fraction: float = _rules(0.75, "X", "The share of FMSY to take, or of MSY for a constant catch.")
    limit: float = _rules(0.5, "X", "B/BMSY at which a hockey stick closes the fishery.")
    target: float = _rules(1.0, "X", "B/BMSY at which a hockey stick reaches its full F.")
    max_f: float = _stock(2.0, "X", "The most F/FMSY that the fleet can exert.")
    index_sd: Numbers = _indices(0.25, "X,X", "The log error of each index.")
    hyperstability: Numbers = _indices(0.8, "X,X", "The power of biomass in each index.")
    process_sd: float | None = _stock(None, "X", "The process error; by default the stock's own.")
    start: float | None = _stock(None, "X", "The first B/BMSY; by default an assessment's last, or 1.")
    years: int = _running(30, "N", "The length of each run.", least=2)
    replicates: int = _running(200, "N", "Replicates of each run.", least=1)
    seed: int = seed_option(1)
