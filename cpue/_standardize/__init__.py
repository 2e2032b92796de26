"""`standardize`, its result, and the files that the result becomes."""
