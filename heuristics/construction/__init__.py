"""The first design, and the repair of a plan that was made for another problem."""
