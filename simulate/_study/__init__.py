"""Methods of standardization scored against a known truth."""
