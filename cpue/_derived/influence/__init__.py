"""Why the standardized index differs from the raw one (Bentley et al. 2012)."""
