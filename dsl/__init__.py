"""Text and data files to a `Problem`: grammar, expressions, readers and diagnostics."""
