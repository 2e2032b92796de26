"""Checks of whether a converged index can be believed. Each yields findings, and none if the fit is sound."""
