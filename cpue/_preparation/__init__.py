"""From a logbook and the user's files to what a treatment of space needs."""
