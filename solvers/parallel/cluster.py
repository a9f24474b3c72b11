"""Running cases on a Dask cluster."""

from collections.abc import Generator
from concurrent.futures import CancelledError
from typing import Any

from solvers.parallel.case import Outcome, run_case


def run_on_cluster(
    function: bytes, cases: dict[int, bytes], client: Any
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each case's number and outcome as it ends. Closing this cancels the rest."""
    from distributed import as_completed

    # A task, not scattered data: Dask can make it again when the worker that holds it dies.
    shared = client.submit(bytes, function, pure=False)
    futures = client.map(run_case, [shared] * len(cases), list(cases.values()), pure=False)
    numbers = dict(zip(futures, cases, strict=True))
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:  # such as a case that kills every worker
                outcome = Outcome.of_error(error)
            number = numbers.pop(future)
            future.release()
            yield number, outcome
    finally:
        if client.status == "running":
            client.cancel([shared, *numbers])
