"""Checks for faults that convergence does not rule out. A correct model should get no finding."""
