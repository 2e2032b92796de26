"""From tables to a checked logbook."""
