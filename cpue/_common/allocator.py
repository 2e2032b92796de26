"""Keep the memory of freed arrays in the process, since fresh pages from the system are slow."""

LARGEST_KEPT = 30_000_000  # bytes; glibc ignores blocks above 32 MiB


def keep_freed_memory() -> None:
    """glibc returns large blocks to the system until it has seen one freed (mallopt(3), M_MMAP_THRESHOLD).

    This block is never written to, so it costs nothing, there or with any other allocator.
    """
    bytes(LARGEST_KEPT)
