"""No treatment of space at all."""

from cpue._treatments.treatment import Treatment

TREATMENT = Treatment()
