"""Random generators that a function brings along, of which every case gets the same copy."""

import io
import pickle
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.errors import warn


def pickle_watched(function: Callable[[Any], Any]) -> bytes:
    """Pickle `function`, so that a case warns if it draws from a generator that came with it."""
    import cloudpickle

    found: list[Any] = []

    class Finder(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            drawn = np.random.BitGenerator | np.random.RandomState | random.Random
            if isinstance(item, drawn):
                found.append(item)
            return super().reducer_override(item)

    stream = io.BytesIO()
    Finder(stream).dump(function)
    return bytes(cloudpickle.dumps(_Watched(function, found))) if found else stream.getvalue()


@dataclass(frozen=True)
class _Watched:
    function: Callable[[Any], Any]
    generators: list[Any]

    def __call__(self, case: Any) -> Any:
        before = pickle.dumps(self.generators)
        result = self.function(case)
        if pickle.dumps(self.generators) != before:
            warn(
                "the function uses a random generator from outside it, and every case starts from "
                "the same copy of that; put a seed in each case, and make the generator from it"
            )
        return result
