"""The families of catch. A new one is a file beside these, and a line in `cpue._options.families`."""

from importlib import import_module

from cpue._families.family import DeltaFamily, EncounterFamily, Family, PoissonLinkFamily
from cpue._options.families import FAMILY_FILES

_STRUCTURES = {
    "single": Family,
    "encounter": EncounterFamily,
    "delta": DeltaFamily,
    "poisson-link": PoissonLinkFamily,
}

FAMILIES: dict[str, Family] = {
    name: _STRUCTURES[structure](import_module(f"{__name__}.{file}").DISTRIBUTION)
    for name, (structure, file) in FAMILY_FILES.items()
}
