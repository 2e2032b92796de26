"""Projection, mesh, grid and land."""
