"""The reports of a standardization and of a comparison."""
