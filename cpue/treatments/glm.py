"""No treatment of space at all."""

from cpue.treatments.treatment import Treatment

TREATMENT = Treatment()
