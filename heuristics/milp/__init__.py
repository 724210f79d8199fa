"""What methods that solve linear and integer programs share: rows, the cut loop, the lazy loop and dives."""
