"""Each value of --family: its structure, and the file in `cpue._families` that has its `DISTRIBUTION`."""

FAMILY_FILES = {
    "lognormal": ("single", "lognormal"),
    "gamma": ("single", "gamma"),
    "gengamma": ("single", "gengamma"),
    "tweedie": ("single", "tweedie"),
    "poisson": ("single", "poisson"),
    "negbin": ("single", "negbin"),
    "negbin1": ("single", "negbin1"),
    "binomial": ("encounter", "binomial"),
    "delta-lognormal": ("delta", "lognormal"),
    "delta-gamma": ("delta", "gamma"),
    "delta-gengamma": ("delta", "gengamma"),
    "delta-negbin": ("delta", "truncated_negbin"),
    "poisson-link-lognormal": ("poisson-link", "lognormal"),
    "poisson-link-gamma": ("poisson-link", "gamma"),
    "poisson-link-gengamma": ("poisson-link", "gengamma"),
}
