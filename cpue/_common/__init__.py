"""What every package shares: errors, options, tables, results, pages and the parallel map."""
