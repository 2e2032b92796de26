"""The distributions of catch. A new one is a file beside these and a line in `FAMILIES`."""

from cpue.families.family import DeltaFamily, Family, PoissonLinkFamily
from cpue.families.gamma import Gamma
from cpue.families.lognormal import Lognormal
from cpue.families.negbin import NegativeBinomial
from cpue.families.poisson import Poisson
from cpue.families.tweedie import Tweedie

FAMILIES: dict[str, Family] = {
    "lognormal": Family(Lognormal()),
    "gamma": Family(Gamma()),
    "tweedie": Family(Tweedie()),
    "poisson": Family(Poisson()),
    "negbin": Family(NegativeBinomial()),
    "delta-lognormal": DeltaFamily(Lognormal()),
    "delta-gamma": DeltaFamily(Gamma()),
    "poisson-link-lognormal": PoissonLinkFamily(Lognormal()),
    "poisson-link-gamma": PoissonLinkFamily(Gamma()),
}
