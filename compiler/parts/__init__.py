"""The parts of a formulation. Each adds whole families, and can write its share of a start."""
