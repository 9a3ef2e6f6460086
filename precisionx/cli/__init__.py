"""Internal: the `precisionx` command. Its flags and its JSON are public; these modules are not."""

from .main import main

__all__ = ["main"]
