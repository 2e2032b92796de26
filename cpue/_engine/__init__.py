"""Laplace-approximate maximum likelihood over a latent Gaussian vector."""
