"""Simulated populations, and the fleets that fish them."""
