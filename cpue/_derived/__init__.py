"""What follows from a fit: the index, the distribution, influence and predictions."""
