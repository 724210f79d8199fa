"""Reads a solver's solution of an exported model back into a plan."""
