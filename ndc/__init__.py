"""Network design under uncertainty. The names in `__all__` are the public API; all else is internal."""

import lazy_loader

__version__ = "0.3.0"

# Each name of __init__.pyi is imported on first use, so that commands and workers load only what they need.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
