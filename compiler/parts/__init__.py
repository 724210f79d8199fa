"""The parts of a formulation. Each adds families of variables and rows, and can give their values for a plan."""
