"""The type of numpy's arrays. It loads numpy, so a declaration must not import it."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
