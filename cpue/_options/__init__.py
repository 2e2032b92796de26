"""The options of reading, standardizing and comparing, each declared once."""
