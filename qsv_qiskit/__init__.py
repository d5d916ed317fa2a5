"""Compile anonymous quantum network protocols to Qiskit dynamic circuits.

`__init__.pyi` lists the public API. Each name is imported on first use, so the command starts at once.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "library"]
