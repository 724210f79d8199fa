"""Purchasing: the cheapest purchases for given needs, and the price of one more step on a link."""
