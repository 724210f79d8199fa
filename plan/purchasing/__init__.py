"""Purchasing: the one place that knows what capacity costs. Searches, bounds and repairs all ask it.

The `Tariff` lists what each link can have, modules and items alike. On it, the rest answers two questions:
`cheapest` gives the cheapest purchases for given needs, and `ladders` the price of one more step of capacity on each
link. `rates` and `envelopes` are the same prices without the steps, for linear relaxations.
"""
