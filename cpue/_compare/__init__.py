"""The public `compare` and its result."""
