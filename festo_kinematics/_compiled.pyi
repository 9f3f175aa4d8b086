from numpy.typing import ArrayLike

from .inputs import Array

def table_at(used: bytes, rows: bytes, shape: tuple[int, ...], q: ArrayLike, /) -> Array | None: ...
def inverse(
    geometry: bytes, pose: ArrayLike, seed: ArrayLike | None, tolerance: float, /
) -> Array | None: ...
