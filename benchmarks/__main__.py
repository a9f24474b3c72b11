"""Time floatfem beside OpenSeesPy and alone, and print the tables of docs/performance.md."""

import argparse
import importlib.metadata
import importlib.util
import os
import platform
import re
from pathlib import Path

from benchmarks import tables
from fem.io.files import write_text

_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=("peer", "alone"), help="make one of the two tables")
    parser.add_argument("--rounds", type=int, default=3, help="processes for each figure")
    parser.add_argument("--quick", action="store_true", help="one size of each peer workload")
    parser.add_argument("--update", action="store_true", help=f"write into docs/{_PAGE.name}")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("give at least one round")
    if options.only != "alone" and importlib.util.find_spec("openseespy") is None:
        parser.error('OpenSeesPy is missing; pip install ".[benchmark]", or give --only alone')

    for part in [options.only] if options.only else ["peer", "alone"]:
        if part == "peer":
            table = tables.beside_opensees(options.rounds, other_sizes=not options.quick)
        else:
            table = tables.alone(options.rounds)
        text = f"{table}\n\n{_conditions(options.rounds, with_peer=part == 'peer')}"
        print(text, end="\n\n", flush=True)
        if options.update:
            before, _, after = re.split(f"<!-- /?{part} -->", _PAGE.read_text("utf-8"))
            write_text(_PAGE, f"{before}<!-- {part} -->\n{text}\n<!-- /{part} -->{after}")


def _conditions(rounds: int, *, with_peer: bool) -> str:
    cpus = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    packages = ["numpy", "scipy", "numba", *["openseespy"] * with_peer]
    return (
        f"Medians of {rounds} round{'s' * (rounds > 1)} on {os.cpu_count()} cores of "
        f"{named[1] if named else platform.machine()}, {platform.system()},\n"
        f"Python {platform.python_version()}, "
        f"{', '.join(f'{name} {importlib.metadata.version(name)}' for name in packages)}."
    )


main()
