"""Study files: steps that are chained, and redone only when they change."""
