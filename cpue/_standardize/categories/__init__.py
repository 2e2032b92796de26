"""`standardize --category`: an index for each age, size or species."""
