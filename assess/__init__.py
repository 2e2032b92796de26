"""From indices and catches to stock status and advice. Private: the public API is in `cpuekit`."""
