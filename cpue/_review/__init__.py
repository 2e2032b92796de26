"""Whether to believe a fit, and how it compares with others."""
