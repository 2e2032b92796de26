"""A joint model of the catches and of each choice of where to fish, given everything recorded before it."""
