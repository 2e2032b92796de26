"""The public `simulate`."""
