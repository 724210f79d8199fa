"""The verifier: checks a plan against the `Problem`, with its own loads, shortest paths and worst cases.

It shares with the compiler and the methods only the definitions: the `Problem`, the `Plan`, what a plan costs, what a
rule's terms on the design add up to, and the tolerances. So a fault in how they compute a load cannot hide here.
"""
