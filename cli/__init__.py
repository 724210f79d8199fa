"""The commands, which parse their arguments, call the API and print."""
