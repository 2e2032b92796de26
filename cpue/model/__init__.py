"""From records and options to a fitted model, and what follows from it."""
