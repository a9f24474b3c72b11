"""Views of results over frequency or time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fem.errors import ModelError
from fem.io.text import PathLike
from fem.numerics.arrays import Array, Indices
from fem.output import listings
from fem.output.curves import density_unit, plot_history, plot_rao, plot_spectrum
from fem.output.drawing import Drawing, Snapshot, as_real, sections_of
from fem.output.listings import Items, position, positions
from fem.output.table import Table, Tabular
from fem.output.views.base import OscillationViews, Views, is_series, pace, write_gif
from fem.output.vtk import Frame, write_series

if TYPE_CHECKING:
    from fem.assessment.extremes import ResponseSpectrum
    from fem.results.history import History
    from fem.results.raos import Raos, Spectra
    from fem.results.response import Response


class CurveViews(Views):
    """Of results that are curves over frequency or time."""

    def table(self, items: Items = None, *, quantity: str = "displacement") -> Table:
        """Columns for the nodes and the ends of the elements in `items`; by default all nodes,
        or all that a history was told to record.

        A node's `quantity` is its displacement, velocity, acceleration or reaction.
        """
        items = self._recorded() if items is None else items
        return listings.series_table(self._axis(), self._channels(items, quantity))

    def plot(
        self,
        items: Items = None,
        component: str | None = None,
        *,
        quantity: str = "displacement",
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Plot a `component` such as "uz" of nodes, or such as "My" at the ends of elements.

        By default it is the translations, or the axial force, and the node that moves most.
        `quantity` is as in `table`; `options` are those of `plot_history` or `plot_rao`.
        """
        found = self._channels(self._subjects(items), quantity)
        return self._curves(*listings.choose(found, component), ax=ax, **options)

    def plot_shape(self, index: int | None = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the shape at one frequency or step, by default that of the largest motion.

        `options` are `view`, `title`, `scale`, `colour` and `cell_data`.
        """
        return self._picture(index, ax=ax, **options)

    def __str__(self) -> str:
        return repr(self._overview())

    def _repr_html_(self) -> str:
        return self._overview()._repr_html_()

    def _overview(self) -> Table:
        mesh = cast("Response", self).mesh
        return listings.extremes_table(mesh, *self._motions(), self._axis(), "Displacements")

    def _channels(self, items: Items, quantity: str) -> list[listings.Channel]:
        return listings.channels(cast("Response", self), items, quantity)

    def _subjects(self, items: Items) -> Items:
        """`items` or, failing those, the node that moves most: a named one if there is any."""
        if items is not None:
            return items
        numbers, motions = self._motions()
        if not len(numbers):
            return self._recorded()
        nodes = [cast("Response", self).mesh.nodes[number] for number in numbers]
        travel = np.abs(motions[..., :3]).max(axis=(0, 2))
        is_named = np.array([node.name is not None for node in nodes], bool) & (travel > 0)
        return [nodes[k] for k in np.lexsort((travel, is_named))[-1:]]

    def _recorded(self) -> list[Any]:
        return [cast("Response", self).mesh.nodes[number] for number in self._nodes()]

    def _motions(self) -> tuple[Indices, Array]:
        nodes = self._nodes()
        return nodes, cast("Response", self).solution.motion(nodes, 0)

    def _nodes(self) -> Indices:
        return np.arange(len(cast("Response", self).mesh.nodes))

    def _axis(self) -> dict[str, Array]:
        raise NotImplementedError

    def _curves(self, curves: dict[str, Array], quantity: str, unit: str, **options: Any) -> Any:
        raise NotImplementedError


class ResponseViews(CurveViews, OscillationViews):
    """Pictures, tables and files of a `Response`. By default `index` is the strongest frequency."""

    per_wave_amplitude = False
    """Whether these are RAOs, whose units are then labelled per metre of wave amplitude."""

    def _channels(self, items: Items, quantity: str) -> list[listings.Channel]:
        per = " per m" if self.per_wave_amplitude else ""
        return [c._replace(unit=c.unit + per) for c in super()._channels(items, quantity)]

    def _overview(self) -> Table:
        table = super()._overview()
        table.title += " per metre of wave amplitude" if self.per_wave_amplitude else ""
        return table

    def _axis(self) -> dict[str, Array]:
        return {"Frequency [Hz]": cast("Response", self).frequencies}

    def _curves(self, curves: dict[str, Array], quantity: str, unit: str, **options: Any) -> Any:
        options.setdefault("ylabel", f"{quantity.capitalize()} amplitude [{unit}]")
        options.setdefault("against", "frequency")
        return plot_rao(cast("Response", self).omega, curves, **options)

    def _snapshot(self, index: int | None) -> Snapshot:
        response = cast("Response", self)
        motions = response.displacement()
        row = _strongest(motions) if index is None else position(index, len(motions), "frequencies")
        frequency = response.frequencies[row : row + 1]
        title = f"Response at {pace(frequency[0])}, displacements × {{scale}}"
        whole = Snapshot(
            motions, sections_of(response), False, title, {"frequency [Hz]": frequency}
        )
        return whole.mapped(lambda values: values[row])

    def _frame(self, drawing: Drawing, index: int | None) -> Frame:
        response, frame = cast("Response", self), super()._frame(drawing, index)
        if index is None and len(response.omega) > 1:
            for frequency, motion in zip(
                response.frequencies, response.displacement(), strict=True
            ):
                moved = drawing.displacement(Snapshot(motion))
                frame.points |= as_real({f"displacement at {frequency:.8g} Hz": moved})
        return frame


class RaosViews(Tabular):
    """Plots and tables of `Raos` over all headings. `at(heading_deg)` gives shapes and files."""

    def table(self, items: Items = None, *, quantity: str = "displacement") -> Table:
        """Amplitudes per metre of wave amplitude, and phases; arguments as for a `Response`."""
        axis = {"Frequency [Hz]": cast("Raos", self).frequencies}
        return listings.series_table(axis, self._channels(items, quantity))

    def plot(
        self,
        items: Items = None,
        component: str | None = None,
        *,
        quantity: str = "displacement",
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Plot a curve for each heading over the period; arguments as for a `Response`."""
        curves, quantity, unit = listings.choose(self._channels(items, quantity), component)
        options.setdefault("ylabel", f"{quantity.capitalize()} amplitude [{unit}]")
        return plot_rao(cast("Raos", self).omega, curves, ax=ax, **options)

    def _channels(self, items: Items, quantity: str) -> list[listings.Channel]:
        raos = cast("Raos", self)
        responses = {heading: raos.at(heading) for heading in raos.headings_deg}
        subjects = listings.listed(responses[raos.headings_deg[0]]._subjects(items))
        return [
            channel._replace(place=f"{channel.place} at {heading:g}°", unit=f"{channel.unit} per m")
            for heading, response in responses.items()
            for channel in listings.channels(response, subjects, quantity)
        ]


class SpectraViews(Tabular):
    """The table of `Spectra`."""

    def table(self, items: Items = None, *, quantity: str = "displacement") -> Table:
        """Statistics about the mean, a row for each sea state and component.

        The arguments are as for a `Response`; by default it is the node that moves most.
        """
        spectra = cast("Spectra", self)
        first = spectra.raos()
        sample = first.at(first.headings_deg[len(first.headings_deg) // 2])
        subjects = listings.listed(sample._subjects(items))

        def values(raos: Raos) -> Array:
            found = (listings.channels(raos.at(h), subjects, quantity) for h in raos.headings_deg)
            return np.array([[c.values for c in each] for each in found]).transpose(2, 0, 1)

        channels, spectrum = listings.channels(sample, subjects, quantity), spectra.of(values)
        labels = product(spectra.sea_states, channels)
        statistics = zip(*map(np.ravel, (spectrum.std, spectrum.maximum())), strict=True)
        rows = [
            (sea.hs, sea.tp, f"{channel.place} {channel.component}", channel.unit, *figures)
            for (sea, channel), figures in zip(labels, statistics, strict=True)
        ]
        headers = ["Hs [m]", "Tp [s]", "Component", "Unit", "Standard deviation", "Maximum in 3 h"]
        return Table.from_rows(headers, rows)

    def __str__(self) -> str:
        return repr(self.table())


class SpectrumViews(Tabular):
    """Plots and tables of a `ResponseSpectrum`.

    `index` picks from the shape of its statistics, such as 2 for the heave of a displacement;
    `unit` is that of the response, which the spectrum does not know.
    """

    def table(self, index: Any = ..., *, unit: str = "unit") -> Table:
        """The spectral densities, a row a frequency."""
        curves = self._densities(index).items()
        columns = {f"Density {name}".strip() + f" [{density_unit(unit)}]": v for name, v in curves}
        return Table({"Angular frequency [rad/s]": cast("ResponseSpectrum", self).omega} | columns)

    def plot(self, index: Any = ..., *, unit: str = "unit", ax: Any = None, **options: Any) -> Any:
        """Plot the spectral densities. `options` are those of `plot_spectrum`."""
        omega = cast("ResponseSpectrum", self).omega
        return plot_spectrum(omega, self._densities(index), unit=unit, ax=ax, **options)

    def _repr_html_(self) -> str:
        spectrum = cast("ResponseSpectrum", self)
        columns: dict[str, Any] = {
            "Component": list(self._densities(...)),
            "Standard deviation": np.ravel(spectrum.std),
            "Significant amplitude": np.ravel(spectrum.significant),
            "Zero-crossing period [s]": np.ravel(spectrum.zero_crossing_period),
        }
        return Table(columns)._repr_html_()

    def _densities(self, index: Any) -> dict[str, Array]:
        density = cast("ResponseSpectrum", self).density
        places = list(np.ndindex(density.shape[1:]))
        try:
            picked = np.ravel(np.arange(len(places)).reshape(density.shape[1:])[index])
        except IndexError:
            raise ModelError(
                f"index is {index!r}; pick by number from shape {density.shape[1:]}, "
                "where 0 to 5 of six are ux to rz, or N to Mz"
            ) from None
        flat = density.reshape(len(density), -1)
        return {
            ", ".join(map(str, places[k] if len(picked) > 1 else ())): flat[:, k] for k in picked
        }


class HistoryViews(CurveViews):
    """Pictures, tables and files of a `History`. Shapes need every node to be recorded."""

    def to_vtk(self, path: PathLike, steps: Any = slice(None), **options: Any) -> Path:
        """Write a `.pvd` series of the recorded `steps`: a slice, a list of indices or a mask.

        `options` are `cell_data`, `curved` and `tubes`.
        """
        is_series(path, allowed=(".pvd",))
        drawing, rows, snapshot_at = self._drawing(**options), self._rows(steps), self._snapshots()
        time = cast("History", self).time[rows]
        return write_series(path, time, lambda step: drawing.frame(snapshot_at(rows[step])))

    def to_gif(
        self, path: PathLike, steps: Any = None, *, scale: float | None = None, **options: Any
    ) -> Path:
        """Write `steps`, by default up to 60, as a GIF. `options` are `view` and `title`."""
        stride = -(-len(cast("History", self).time) // 60)
        rows = self._rows(slice(None, None, stride) if steps is None else steps)
        snapshots = list(map(self._snapshots(), rows))
        options = {"title": "Displacements × {scale}"} | options
        return write_gif(
            path, self._drawing(curved=True), snapshots, scale, len(rows) / 10, options
        )

    def _nodes(self) -> Indices:
        return getattr(cast("History", self).solution, "nodes", super()._nodes())

    def _recorded(self) -> list[Any]:
        run, nodes = cast("History", self), super()._recorded()
        if len(nodes) == len(run.mesh.nodes):
            return nodes
        cells = getattr(run.solution, "cells", {}).items()
        return nodes + [b.elements[k] for b, own in cells for k in np.unique(b.owner[own])]

    def _axis(self) -> dict[str, Array]:
        return {"Time [s]": cast("History", self).time}

    def _curves(self, curves: dict[str, Array], quantity: str, unit: str, **options: Any) -> Any:
        options.setdefault("ylabel", f"{quantity.capitalize()} [{unit}]")
        return plot_history(cast("History", self).time, curves, **options)

    def _rows(self, steps: Any) -> Indices:
        return np.unique(positions(steps, len(cast("History", self).time), "recorded steps"))

    def _snapshots(self) -> Callable[[int | None], Snapshot]:
        run = cast("History", self)
        if len(self._nodes()) < len(run.mesh.nodes):
            raise ModelError(
                f"a shape needs all {len(run.mesh.nodes)} nodes, and {len(self._nodes())} were "
                "recorded; leave out record= in newmark, and thin the steps with record_every="
            )
        motions = run.displacement()
        whole = Snapshot(motions, sections_of(run, getattr(run.solution, "cells", None)), True)

        def snapshot_at(index: int | None) -> Snapshot:
            row = _strongest(motions) if index is None else position(index, len(motions), "steps")
            title = f"t = {run.time[row]:g} s, displacements × {{scale}}"
            return replace(whole.mapped(lambda values: values[row]), title=title)

        return snapshot_at

    def _snapshot(self, index: int | None) -> Snapshot:
        return self._snapshots()(index)


def _strongest(motions: Array) -> int:
    """The row of `motions` (k, nodes, 6) with the largest translation."""
    return int(np.linalg.norm(motions[..., :3], axis=-1).max(axis=1).argmax())
