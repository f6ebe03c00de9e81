"""From a study to a surrogate and its error report.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that loading a
surrogate pays for no training library.
"""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
