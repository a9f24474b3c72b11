"""Views of a model and of a static state."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fem.io.text import PathLike
from fem.numerics.arrays import Array
from fem.output import listings
from fem.output.drawing import Drawing, Snapshot, sections_of
from fem.output.table import Table
from fem.output.views.base import Views, is_series
from fem.output.vtk import write_frame

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh
    from fem.model import Model
    from fem.results.state import State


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

    def _geometry(self) -> tuple[Mesh, Array | None]:
        return cast("Model", self).mesh(), None

    def _snapshot(self, index: int | None) -> Snapshot:
        return Snapshot()


class StateViews(StillViews):
    """Pictures, tables and files of a `State`."""

    def table(self, what: str = "displacements") -> Table:
        """The ``"displacements"``, the ``"reactions"`` or the elements' end ``"forces"``."""
        return listings.state_table(cast("State", self), what)

    def plot(self, force: str | None = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the deformed shape, or the diagram of a `force`: N, Vy, Vz, Mx, My or Mz.

        `options` are `view` and `title`, and for the shape `scale`, `colour` and `cell_data`.
        """
        if force is None:
            return self._picture(None, ax=ax, **options)
        state = cast("State", self)
        u = state.displacement() if state.mesh.nonlinear else state.mesh.rest
        return Drawing(state.mesh, u).diagram(self._snapshot(None), force, u, ax=ax, **options)

    def __str__(self) -> str:
        return "\n\n".join(map(repr, self._overview()))

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_() for table in self._overview())

    def _overview(self) -> list[Table]:
        state = cast("State", self)
        nodes, motions = np.arange(len(state.mesh.nodes)), state.displacement()[None]
        largest = listings.extremes_table(state.mesh, nodes, motions, {}, "Displacements")
        return [largest, self.table("reactions")] if state.mesh.supports else [largest]

    def _snapshot(self, index: int | None) -> Snapshot:
        state = cast("State", self)
        title = "Deformed shape, displacements × {scale}"
        whole = Snapshot(state.displacement()[None], sections_of(state), True, title)
        return whole.mapped(lambda values: values[0])
