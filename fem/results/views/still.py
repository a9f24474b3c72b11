"""Views of a model and of a static state."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from fem.assembly.mesh import Mesh
from fem.io.text import PathLike
from fem.numerics.arrays import Array
from fem.output.table import Table
from fem.output.vtk import write_frame
from fem.results.views import listings
from fem.results.views.base import Views, is_series
from fem.results.views.drawing import Snapshot


class StillViews(Views):
    """Of something that has one shape."""

    def to_vtk(self, path: PathLike, **options: Any) -> Path:
        """Write a `.vtu` file. `options` are `cell_data`, `curved` and `tubes`."""
        is_series(path, allowed=(".vtu",))
        return write_frame(path, self._frame(self._drawing(**options), None))


class ModelViews(StillViews):
    """Pictures, tables and files of a `Model`."""

    def table(self, what: str = "groups") -> Table:
        """Lengths and masses of the ``"groups"`` or ``"elements"``, or the ``"nodes"``."""
        return listings.model_table(self._geometry()[0], what)

    def plot(self, *, ax: Any = None, **options: Any) -> Any:
        """Draw the model, coloured by group. `options` are `view`, `title` and `cell_data`."""
        return self._picture(None, ax=ax, **options)

    def mesh(self) -> Mesh:
        raise NotImplementedError

    def _geometry(self) -> tuple[Mesh, Array | None]:
        return self.mesh(), None

    def _snapshot(self, index: int | None) -> Snapshot:
        return Snapshot()
