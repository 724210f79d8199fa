"""What general graphs share: nodes have ids that links refer to, and labels that may repeat."""

from dataclasses import replace
from typing import Any

from ndc.base.diagnostics import NdcError, listing
from ndc.dsl.readers.elements import Element
from ndc.dsl.readers.imported import Imported, Record


def only_graph(root: Element) -> Element:
    graphs = root.every("graph")
    if len(graphs) != 1:
        raise NdcError(f"expected one graph, but the file has {len(graphs)}", (graphs or [root])[-1].place)
    return graphs[0]


def label_of(attributes: dict[str, Any]) -> str | None:
    labels = (attributes.get(key) for key in ("label", "Label", "name", "Name"))
    return next((" ".join(label.split()) for label in labels if isinstance(label, str) and label), None)


def named_graph(nodes: list[tuple[str, Record]], links: list[Record]) -> Imported:
    """A graph with names in place of ids. `nodes` are ids with records named by their labels; links' ends are ids."""
    network = Imported()
    names: dict[str, str] = {}
    labels = {node.name or key for key, node in nodes}
    taken: set[str] = set()
    renamed: list[Record] = []
    for key, node in nodes:
        if key in names:
            raise NdcError(f"two nodes have the id {key}", node.place)
        name = label = node.name or key
        while name in taken or (name != label and name in labels):
            name = f"{name} ({key})"
        taken.add(name)
        names[key] = name
        network.nodes.append(replace(node, name=name))
        if name != label:
            renamed.append(network.nodes[-1])
    if renamed:
        new_names = listing(f"'{node.name}'" for node in renamed)
        network.warn(f"nodes that repeat a label get their id added: {new_names}", renamed[0].place)

    own_names = [link.attributes.get("name") for link in links]
    are_named = len({name for name in own_names if name and isinstance(name, str)}) == len(links)
    for link, own_name in zip(links, own_names):
        for end in (link.source, link.target):
            if end not in names:
                raise NdcError(f"no node has the id {end}", link.place)
        source, target = names[link.source], names[link.target]
        network.links.append(
            replace(link, name=own_name if are_named else None, source=source, target=target)
        )
    return network
