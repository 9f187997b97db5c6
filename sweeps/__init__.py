"""Studies: the study file, its chains, the store, analysis, plots and the command line.

`__init__.pyi` lists what is public. Each name is imported on first use, so `--help` stays quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
