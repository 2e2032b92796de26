"""Figures of logbooks and standardizations."""
