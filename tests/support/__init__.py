"""What the tests share: random specs, and answers found by enumeration."""
