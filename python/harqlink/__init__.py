"""The harqlink modem on NumPy arrays: one block's HARQ, a node, a live link and sweeps.

Keyword arguments are the program's options, with _ for -. A list becomes values with commas.
"""

from ._harq import Harq, Result, SoftBuffer
from ._library import Error, library
from ._link import Link
from ._node import Node
from ._plot import plot
from ._sweep import sweep

__all__ = ["Error", "Harq", "Link", "Node", "Result", "SoftBuffer", "plot", "sweep"]
__version__: str = library.hl_version().decode()
