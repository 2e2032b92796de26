"""The review of a fit, its refits, and its comparison with other models."""
