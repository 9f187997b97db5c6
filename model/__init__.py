"""The mathematics: complexes, networks, file readers, dynamics and theory."""

import lazy_loader

# `__init__.pyi` lists what is public. Each name is imported on first use, to keep start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
