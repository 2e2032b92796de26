"""Formulas and the design columns they stand for."""
