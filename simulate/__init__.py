"""Methods scored against a known truth. Private: the public API is in `cpuekit`."""
