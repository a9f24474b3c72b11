"""The table of the statistics of spectra."""

from itertools import product
from typing import Any

import numpy as np

from fem.assembly.element import Element
from fem.output.table import Table
from fem.results.items import Items, listed
from fem.results.spectrum import WAVES
from fem.results.views import listings


def spectra_table(result: Any, items: Items, quantity: str) -> Table:
    """As `Spectra.table`."""
    first = result._raos_of(result._terms(0)[0].source)
    sample = first.at(first.headings_deg[len(first.headings_deg) // 2])
    subjects = listed(sample._subjects(items))
    channels = listings.channels(sample, subjects, quantity)
    spectra = [
        result.end_forces(item) if isinstance(item, Element) else getattr(result, quantity)(item)
        for item in subjects
    ]
    columns = {
        "Standard deviation": [each.std for each in spectra],
        "Maximum in 3 h": [each.maximum() for each in spectra],
    }
    parts = [other.part for own in result._others for other in own if other.part != WAVES]
    for part in dict.fromkeys(parts):
        columns[f"Standard deviation, {part}"] = [each.part(part).std for each in spectra]
    count = result._count
    values = [np.hstack([x.reshape(count, -1) for x in own]) for own in columns.values()]
    statistics = zip(*map(np.ravel, values), strict=True)
    labels = product([(sea.hs, sea.tp) for sea in result.sea_states] or [(0.0, 0.0)], channels)
    rows = [
        (*sea, f"{channel.place} {channel.component}", channel.unit, *figures)
        for (sea, channel), figures in zip(labels, statistics, strict=True)
    ]
    headers = ["Hs [m]", "Tp [s]", "Component", "Unit", *columns]
    shown = np.s_[:] if result.sea_states else np.s_[2:-1]  # gusts alone have no sea or parts
    return Table.from_rows(headers[shown], [row[shown] for row in rows])
