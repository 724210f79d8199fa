"""`Problem` to `Program` and back: formulations, dualisation, writers and solver back ends."""
