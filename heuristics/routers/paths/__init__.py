"""Traffic on explicit paths that are changed one at a time: for any routing rule that the design does not dictate."""
