"""What items, rules and sums range over: the links, the nodes, or the groups of links that an attribute names."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean
from ndc.base.ragged import Ragged
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Value
from ndc.dsl.lower.groups import doubt_labels, group_labels
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax

_FIXED_GROUPS = "but the groups of items and rules are the same in every period and scenario"


@dataclass(frozen=True, eq=False)
class Sites:
    each: str
    """As written after `for`."""
    entities: Entities
    links: Ragged
    """For each site, its links."""


class SiteLists:
    """The sites of a spec. Each list is made when a statement first asks for it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._known: dict[str, Sites] = {}

    def find(self, each: str, place: Place) -> Sites:
        if each not in self._known:
            self._known[each] = Sites(each, *self._listed(each, place))
        return self._known[each]

    def scope(self, at_hand: Mapping[Sites, Ints]) -> Scope:
        """A scope about the last of these sites, in which `node` and `group` name those at hand unless hidden."""
        scope = self.network.scope
        for sites, members in at_hand.items():
            scope = scope.about(sites.entities, members)
        words = {}
        for sites, members in at_hand.items():
            if sites.entities.noun == "node":
                words["node"] = scope.node_value(members)
            elif sites.entities.noun == "group":
                words["group"] = Value.of_text(sites.entities.names_of(members))
        return scope.knowing(**{word: value for word, value in words.items() if not scope.knows(word)})

    def doubt_groups(self, sites: Sites, chosen: Bools, place: Place) -> None:
        """Doubts about the names of the groups that a statement has chosen."""
        if sites.entities.noun == "group":
            names = [name for name, is_chosen in zip(sites.entities.names, chosen) if is_chosen]
            doubt_labels(
                names, syntax.Name(sites.each.split()[-1], place), self.network, "like any other", "group"
            )

    def _listed(self, each: str, place: Place) -> tuple[Entities, Ragged]:
        links, nodes = self.network.links, self.network.nodes
        if each == "links":
            return links, Ragged.grouping(np.arange(len(links)), len(links))
        if each == "nodes":
            ends = Ragged.grouping(np.concatenate(links.end_arrays()), len(nodes))
            return nodes, Ragged(ends.start, ends.values % len(links))
        attribute = each.split()[-1]
        members: dict[str, list[int]] = {}
        if attribute in links.attribute_names():
            for link, labels in enumerate(group_labels(attribute, links, self.network, _FIXED_GROUPS)):
                for label in labels:
                    members.setdefault(label, []).append(link)
        if not members:
            hint = did_you_mean(attribute, {*links.attribute_names(), *links.unread} - {attribute})
            raise NdcError(
                f"groups are made of links, and no link has a value for '{attribute}'{hint}", place
            )
        self.network.group_names.update(members)
        groups = Entities("group")
        for label in members:
            groups.add(label, place)
        return groups, Ragged.of(list(members.values()))
