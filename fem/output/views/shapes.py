"""Views of natural modes and buckling shapes."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fem import checks
from fem.io.text import PathLike
from fem.numerics.arrays import Array
from fem.output import listings, picture
from fem.output.drawing import Drawing, Snapshot, as_real
from fem.output.style import subplots
from fem.output.table import Table, format_cell
from fem.output.views.base import OscillationViews, Views, is_series, pace
from fem.output.vtk import Frame, write_frame

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh
    from fem.results.buckling import Buckling
    from fem.results.modes import Modes


class ShapesViews(Views):
    """Of a set of shapes of no particular size. Index 0 is the one labelled "Mode 1"."""

    def plot(self, index: int = 0, *, ax: Any = None, **options: Any) -> Any:
        """Draw one mode over the shape at rest. `options` are `view`, `title` and `scale`."""
        return self._picture(index, ax=ax, **options)

    def gallery(self, indices: int | Iterable[int] = 6, *, columns: int = 3, **options: Any) -> Any:
        """Draw the first few modes, or those of a list or a mask, on a new figure.

        Returns its axes.
        """
        count = len(cast("Modes", self))
        if not isinstance(indices, Iterable):
            indices = range(min(checks.whole("the number of modes", indices), count))
        snapshots = self._snapshots(listings.positions(indices, count, "modes").tolist())
        columns = min(checks.whole("columns", columns), len(snapshots))
        rows = -(-len(snapshots) // columns)
        drawing = self._drawing(curved=True)
        moves = [drawing.displacement(snapshot.at_peak()) for snapshot in snapshots]
        extent = picture.common_extent(drawing.surface, moves)
        height = picture.panel_height(drawing.surface, extent, options.get("view"), 9.5 / columns)
        axes = subplots(rows, columns, size=(9.5, rows * height), squeeze=False).ravel()
        for ax in axes[len(snapshots) :]:
            ax.remove()
        for ax, snapshot in zip(axes, snapshots, strict=False):
            title = snapshot.title.replace(": ", "\n") if columns > 4 else snapshot.title
            own = {"axes": False, "title": title} | options
            drawing.plot(snapshot, 1.0, None, extent=extent, ax=ax, **own)
        return axes[: len(snapshots)]

    def __str__(self) -> str:
        return repr(self.table())

    def _geometry(self) -> tuple[Mesh, Array | None]:
        modes = cast("Modes", self)
        return modes.mesh, modes.about.shape.u

    def _values(self) -> dict[str, Array]:
        """What each shape belongs to, (shapes,), by the name of its VTK array."""
        raise NotImplementedError

    def _caption(self, index: int) -> str:
        raise NotImplementedError

    def _snapshot(self, index: int | None) -> Snapshot:
        return self._snapshots([0 if index is None else index])[0]

    def _snapshots(self, indices: Iterable[int]) -> list[Snapshot]:
        """The shapes, each scaled to be easy to see."""
        shapes, drawing, snapshots = cast("Modes", self).shapes, self._drawing(curved=True), []
        for index in (listings.position(index, len(shapes), "modes") for index in indices):
            factor = drawing.magnification(Snapshot(shapes[index]))
            values = {name: values[[index]] for name, values in self._values().items()}
            values["mode scale"] = np.array([factor])
            title = f"Mode {index + 1}: {self._caption(index)}"
            snapshots.append(Snapshot(factor * shapes[index], title=title, constants=values))
        return snapshots

    def _frame(self, drawing: Drawing, index: int | None) -> Frame:
        frame = drawing.frame(self._snapshot(index))
        frame.points = {"displacement": frame.points["displacement"]}
        shapes = self._snapshots(range(len(cast("Modes", self))))
        digits = max(len(str(len(shapes))), 2)
        for number, shape in enumerate(shapes, 1):
            frame.points |= as_real({f"mode {number:0{digits}}": drawing.displacement(shape)})
        for name in shapes[0].constants:
            frame.constants[name] = np.concatenate([shape.constants[name] for shape in shapes])
        return frame


class ModesViews(ShapesViews, OscillationViews):
    """Pictures, tables and files of `Modes`."""

    def table(self, indices: Any = None, *, energy: str | None = "kinetic") -> Table:
        """Period, dominant direction, effective mass, and each group's share of the energy.

        `indices` picks modes by a list, a slice or a mask; they keep their numbers.
        `energy` is ``"kinetic"``, ``"strain"`` or None.
        """
        return listings.modes_table(cast("Modes", self), indices, energy)

    def _values(self) -> dict[str, Array]:
        return {"frequency [Hz]": cast("Modes", self).frequencies}

    def _caption(self, index: int) -> str:
        return pace(cast("Modes", self).frequencies[index])


class BucklingViews(ShapesViews):
    """Pictures, tables and files of `Buckling`."""

    def table(self) -> Table:
        """The load factor of each shape."""
        factors = cast("Buckling", self).factors
        return Table({"Mode": np.arange(1, len(factors) + 1), "Load factor": factors})

    def to_vtk(self, path: PathLike, index: int | None = None, **options: Any) -> Path:
        """Write all shapes to a `.vtu` file; `index` picks the array ``displacement``."""
        is_series(path, allowed=(".vtu",))
        return write_frame(path, self._frame(self._drawing(**options), index))

    def _values(self) -> dict[str, Array]:
        return {"load factor": cast("Buckling", self).factors}

    def _caption(self, index: int) -> str:
        return f"load factor {format_cell(cast('Buckling', self).factors[index])}"
