"""Chooses and runs methods: the deadline, the workers, and the shared design and bound."""
