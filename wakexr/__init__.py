"""Wind-farm wakes and energy losses for every hour of a reanalysis.

``__init__.pyi`` lists the public names, where editors and type checkers see them. They load on
first use, so that the command's help needs no numerical library.
"""

import lazy_loader

__version__ = "0.7.2"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
