"""This wheel's plugins and laws, as classes for a `Scenario`. Each has its manual as its `help`."""

from ._outline import outlines
from ._scenario import settings_class

_classes = {name: settings_class(outline, __name__) for name, outline in outlines().items()}
globals().update(_classes)
__all__ = [name for name in _classes if name != "Market"]
