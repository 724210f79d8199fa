"""The link relaxation, in which prices replace flow conservation and every link decides alone, and `link-bound`."""
