"""From a logbook to an abundance index. Private: the public API is in `cpuekit`."""
