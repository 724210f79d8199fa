"""The routing rules: which routings a spec allows.

Code asks a rule what it needs to know, and never compares its name. What only one rule needs is in
`compiler/parts/routing_rules.py` for the model, and in `plan/verify/routing_rules.py` for the verifier.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoutingRule:
    name: str
    """As in a spec, `routing NAME`, and in files."""
    splits: bool
    """A demand may be spread over several paths."""
    by_destination: bool
    """A node forwards all traffic for one destination alike. It has a forwarding table, and no candidate paths."""
    decided_by_design: bool
    """The open links and their metrics decide the routing. A plan stores none, and an open link attracts traffic."""
    relaxes_to: "RoutingRule | None"
    """A rule that allows every routing that this one does. None for the rule that allows all."""

    def __str__(self) -> str:
        return self.name

    @property
    def is_free(self) -> bool:
        """Any split over any paths is allowed, so that routing is a linear multicommodity flow."""
        return self.relaxes_to is None

    @property
    def has_one_path_per_demand(self) -> bool:
        """Each demand chooses one path, whatever the other demands choose."""
        return not self.splits and not self.by_destination

    @property
    def has_one_next_hop(self) -> bool:
        """The paths to one destination form a tree."""
        return not self.splits and self.by_destination

    @property
    def trait(self) -> str | None:
        """The value of the `Trait` that a method must list to handle the rule. Free routing needs none."""
        return None if self.is_free else self.name


SPLITTABLE = RoutingRule(
    "splittable", splits=True, by_destination=False, decided_by_design=False, relaxes_to=None
)
SINGLE_PATH = RoutingRule(
    "single_path", splits=False, by_destination=False, decided_by_design=False, relaxes_to=SPLITTABLE
)
NEXT_HOP = RoutingRule(
    "next_hop", splits=False, by_destination=True, decided_by_design=False, relaxes_to=SPLITTABLE
)
ECMP = RoutingRule("ecmp", splits=True, by_destination=True, decided_by_design=True, relaxes_to=SPLITTABLE)

ROUTING_RULES = {rule.name: rule for rule in (SPLITTABLE, SINGLE_PATH, NEXT_HOP, ECMP)}
