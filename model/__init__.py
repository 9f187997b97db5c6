"""The mathematics: complexes, networks, file readers, dynamics and theory.

`__init__.pyi` lists what is public. Each name is imported on first use, to keep start-up short.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
