"""The reports of the assessments."""
