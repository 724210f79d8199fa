"""Search methods and lower bounds, one subfolder for each family."""
