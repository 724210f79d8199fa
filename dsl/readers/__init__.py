"""Readers of other tools' network files. A new format is a module here and a line in `FORMATS`."""

from pathlib import Path

from ndc.dsl.diagnostics import NdcError, Place, listing
from ndc.dsl.readers import canad, sndlib, steinlib, topohub
from ndc.dsl.readers.imported import Imported
from ndc.dsl.text import read_source

FORMATS = {
    "SNDlib": (sndlib.recognises, sndlib.read),
    "SteinLib": (steinlib.recognises, steinlib.read),
    "Canad": (canad.recognises, canad.read),
}


def read_network(name: str, folder: Path, named_at: Place) -> Imported:
    if name.startswith(topohub.PREFIX):
        return topohub.read(name.removeprefix(topohub.PREFIX), named_at)
    source = read_source(folder / name, named_at)
    for recognises, read in FORMATS.values():
        if recognises(source.text):
            return read(source)
    hint = "; a table is read with 'links from'" if name.lower().endswith(".csv") else ""
    raise NdcError(f"'{name}' is not a network in {listing(FORMATS, 'or')} format{hint}", named_at)
