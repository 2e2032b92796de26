"""What the fleet's choices of ground show, and whether the model of them can be trusted."""
