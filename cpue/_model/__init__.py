"""From records and options to a fitted model."""
