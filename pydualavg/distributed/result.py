"""The answer to a distributed LP."""

import dataclasses
from typing import Any

import numpy as np

from pydualavg._inputs import Vector, as_count
from pydualavg.distributed.communicator import MPICommunicator
from pydualavg.lp.result import LPResult
from pydualavg.saddle.certificates import Ray

_OF_ROWS = ("y", "row_activity")  # the other vectors of a result and a ray are of the columns


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class DistributedResult(LPResult):
    """The result of an LP, with only this rank's part of each vector, those of `ray` included.

    Its status and its figures are those of the whole LP, and the same on all ranks.

    Attributes
    ----------
    rows, columns : slice
        Where this rank's `y` and `x` lie in the whole vectors.
    """

    rows: slice
    columns: slice
    _ranks: MPICommunicator | None = None

    def gather(self, root: int = 0) -> LPResult | None:
        """The whole result on rank `root`, and None on the others. All ranks must call it."""
        if (ranks := self._ranks) is None:
            raise ValueError("a result that was pickled or copied cannot be gathered")
        with ranks.guard():
            with ranks.together():
                if (root := as_count("root", root)) >= ranks.size:
                    raise ValueError(f"root is {root}, but there are only {ranks.size} ranks")
            ranks.require_same(root=root)
            row_parts, column_parts = zip(*ranks.share((self.rows, self.columns)), strict=True)

            def whole(fields: dict[str, Any]) -> dict[str, Any]:
                return fields | {
                    name: _gathered(ranks, root, value, row_parts if name in _OF_ROWS else column_parts)
                    for name, value in fields.items()
                    if isinstance(value, np.ndarray)
                }

            fields = whole(fields_of(self))
            fields["ray"] = self.ray and Ray(**whole(vars(self.ray)))
        return LPResult(**fields) if ranks.rank == root else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ranks": None}


def fields_of(result: LPResult) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(LPResult)}


def _gathered(ranks: MPICommunicator, root: int, own: Vector, parts: tuple[slice, ...]) -> Vector:
    with ranks.together():
        whole = np.empty(max(part.stop for part in parts) if ranks.rank == root else 0)
    received = [(rank, whole[part]) for rank, part in enumerate(parts)] if ranks.rank == root else []
    ranks.exchange([(root, np.ascontiguousarray(own))], received)
    return whole
