"""The distributions of catch. A new one is a file beside these and a line in `FAMILIES`."""

from cpue._families.family import DeltaFamily, Family, PoissonLinkFamily
from cpue._families.gamma import Gamma
from cpue._families.lognormal import Lognormal
from cpue._families.negbin import NegativeBinomial
from cpue._families.poisson import Poisson
from cpue._families.tweedie import Tweedie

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
