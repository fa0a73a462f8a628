"""The state from which a deck restarts, averaged onto the blocks."""

from pathlib import Path
from typing import Any

import numpy as np
import resfo

from sbo_core.errors import SboError
from sbo_core.numerics.arrays import Indices
from sbo_simulators.coarsening.fine_grid import FineGrid, is_by_cell
from sbo_simulators.coarsening.full_deck import CannotCoarsenError, Cell
from sbo_simulators.coarsening.partition import block_mean
from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.results.restart import restart_step, restart_suffixes
from sbo_simulators.results.summary import DAMAGE, case_files, read_arrays

# Places in INTEHEAD.
_ACTIVE_CELLS, _WELLS, _CONNECTIONS, _ITEMS_OF_CONNECTION = 11, 16, 17, 32


class RestartStep:
    """The arrays of the report step that RESTART names, in their order."""

    def __init__(self, keyword: Keyword, folder: Path) -> None:
        wanted = restart_step(keyword)
        paths = case_files(folder / keyword.file, restart_suffixes(keyword))
        if wanted is None or not paths or paths[0].suffix[1].upper() == "F":
            raise CannotCoarsenError("the deck restarts from a SAVE file or a formatted one")
        self.suffix, step = paths[0].suffix.upper(), wanted
        self.arrays: list[tuple[str, Any]] = []
        try:
            for name, array in read_arrays(paths[0]):
                step = int(array[0]) if name == "SEQNUM" else step
                if step == wanted:
                    self.arrays.append((name, array))
        except DAMAGE as error:
            raise SboError(f"{paths[0].name} is cut short or damaged: {error}") from None
        if not self.arrays:
            raise SboError(f"{paths[0].name} holds no report step {wanted}")

    def wells(self) -> dict[str, dict[Cell, float]]:
        """The cells of its wells, which the schedule need not name again."""
        arrays = dict(self.arrays)
        if "ICON" not in arrays:
            return {}
        shape = arrays["INTEHEAD"][[_WELLS, _CONNECTIONS, _ITEMS_OF_CONNECTION]]
        connections = arrays["ICON"][: shape.prod()].reshape(shape)[..., 1:4].tolist()
        names = np.reshape(arrays["ZWEL"], (shape[0], -1))[:, 0]
        return {
            name.decode("latin-1").strip(): {(i, j, k): 0.0 for i, j, k in cells if i > 0}
            for name, cells in zip(names, connections, strict=True)
        }

    def write(self, case: Path, grid: FineGrid, block: Indices) -> None:
        def coarse(name: str, array: Any) -> Any:
            if name == "INTEHEAD":
                array = array.copy()
                array[_ACTIVE_CELLS] = block.max() + 1
            if not is_by_cell(name, array, len(grid)):
                return array
            if array.dtype.kind == "i":
                return array[np.unique(block, return_index=True)[1]]
            return block_mean(grid, block, array).astype(array.dtype)

        contents = [(f"{name:8}", coarse(name, array)) for name, array in self.arrays]
        resfo.write(case.with_suffix(self.suffix), contents)
