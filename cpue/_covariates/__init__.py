"""Covariates that are not in the logbook: ocean data, annual indices and targeting."""
