"""Networks from the `topohub` package."""

import re
from collections import Counter

from ndc.dsl.diagnostics import NdcError, Place, did_you_mean
from ndc.dsl.readers.imported import Imported, Record

PREFIX = "topohub:"


def read(key: str, place: Place) -> Imported:
    try:
        import topohub
    except ImportError:
        raise NdcError("this import needs the topohub package: pip install topohub", place) from None
    try:
        if not re.fullmatch(r"[\w-]+(/[\w-][\w.-]*)+", key):
            raise KeyError(key)
        topology = topohub.get(key)
    except KeyError:
        raise NdcError(f"topohub has no network '{key}'{did_you_mean(key, _keys())}", place) from None

    network = Imported()
    names: dict[str, str] = {}
    seen: Counter[str] = Counter()
    for node in topology["nodes"]:
        label = str(node.get("name") or node["id"])
        seen[label] += 1
        name = names[str(node["id"])] = label if seen[label] == 1 else f"{label} ({node['id']})"
        if name != label:
            network.warnings.append((f"a second node '{label}' is renamed '{name}'", place))
        network.nodes.append(Record(name, place, dict(zip(("lon", "lat"), node.get("pos", ())))))
    for edge in topology["edges"]:
        ends = names[str(edge["source"])], names[str(edge["target"])]
        network.links.append(Record(None, place, {"km": edge["dist"]}, *ends))
    for source, volumes in topology["graph"].get("demands", {}).items():
        for target, volume in volumes.items():
            if source != target:
                network.demands.append(
                    Record(None, place, {"volume": volume}, names[str(source)], names[str(target)])
                )
    return network


def _keys() -> list[str]:
    from importlib.resources import files
    from pathlib import Path

    data = Path(str(files("topohub") / "data"))
    return [path.relative_to(data).with_suffix("").as_posix() for path in data.rglob("*.json")]
