"""Hints that are noticed while the tables are read, and shown only if an error follows that they explain."""

from ndc.base.diagnostics import NdcError


class Hints(dict[str, str]):
    """For each phrase that an error may contain, the hint to append to that error."""

    def added_to(self, error: NdcError) -> NdcError:
        hint = next((hint for phrase, hint in self.items() if phrase in error.cause), None)
        return error if hint is None else NdcError(f"{error.cause}; {hint}", error.place, error.others)
