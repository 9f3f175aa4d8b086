"""A bounded record of the true positions."""

from array import array
from collections import deque
from collections.abc import Iterable

_BLOCK_VALUES = 7000
# Ten minutes of six axes, in 34 MB.
_MOST_BLOCKS = 600


class Trace:
    """Kept in blocks of plain doubles, so that neither trimming nor handing over copies it."""

    def __init__(self) -> None:
        self._blocks: deque[array[float]] = deque([array("d")], maxlen=_MOST_BLOCKS + 1)

    def add(self, time: float, positions: list[float]) -> None:
        block = self._blocks[-1]
        block.append(time)
        block.fromlist(positions)
        if len(block) >= _BLOCK_VALUES:
            self._blocks.append(array("d"))

    def take_blocks(self) -> "list[array[float]]":
        blocks = list(self._blocks)
        self._blocks.clear()
        self._blocks.append(array("d"))
        return blocks


def to_rows(blocks: "Iterable[array[float]]", joints: int) -> list[tuple[float, ...]]:
    width = 1 + joints
    return [
        row
        for block in blocks
        for row in zip(*(block[column::width] for column in range(width)), strict=True)
    ]
