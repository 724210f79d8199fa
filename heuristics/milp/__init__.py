"""What methods that solve linear and integer programs share: rows, the cut loop and the lazy loop."""
