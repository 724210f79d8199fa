"""A setting of a method or of a generator, with the values that it may take."""

import math
from dataclasses import dataclass
from typing import Any

from ndc.base.diagnostics import NdcError, listing


@dataclass(frozen=True)
class Option:
    """An option has the type of its default: bool, int, float or str. With the default None, it is a required text."""

    name: str
    default: Any
    meaning: str
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()

    def parsed(self, value: Any) -> Any:
        text = str(value).lower()
        if isinstance(self.default, str | bool):
            choices = self.choices or ("true", "false")
            if text not in choices:
                raise NdcError(f"option {self.name} is {listing(choices, 'or')}, not '{value}'")
            return text if self.choices else text == "true"
        try:
            number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            number = math.nan
        is_whole = isinstance(self.default, int)
        if not (self.least <= number <= self.most and math.isfinite(number)) or (is_whole and number % 1):
            span = f"from {self.least:g} " + (f"to {self.most:g}" if self.most < math.inf else "up")
            raise NdcError(f"option {self.name} is a {'whole ' * is_whole}number {span}, not '{value}'")
        return int(number) if is_whole else number
