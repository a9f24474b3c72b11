"""Time floatfem beside other programs and alone, and print the tables of docs/performance.md."""

import argparse
import os
import platform
import re
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import ROOT
from benchmarks.tables import Bench, table, version
from benchmarks.workloads import GROUPS, Workload, workloads

_PAGE = ROOT / "docs" / "performance.md"


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        folders = {"reference": str(Path(options.reference).resolve()), "scratch": scratch}
        small, sized = (workloads(small=flag, **folders) for flag in (True, options.small))
        _check(parser, options, sized)
        against = options.against and options.against.resolve()
        wawi = options.wawi and os.path.abspath(shutil.which(options.wawi) or "")
        flags = {"peers": not options.no_peers, "judge": not options.small}
        bench = Bench(options.rounds, options.timeout, against, wawi, **flags)
        for group, subject in GROUPS.items():
            wanted = set(options.names or GROUPS)
            chosen = [w for w in sized.values() if w.group == group and {w.name, group} & wanted]
            if chosen and options.list:
                print(f"{group}: {subject}", *(f"  {w.name:26}{w.title}" for w in chosen), sep="\n")
            elif chosen:
                rows = [bench.row(workload, small[workload.name]) for workload in chosen]
                text = f"{table(rows)}\n\n{_conditions(bench, chosen)}"
                print(text, end="\n\n", flush=True)
                if options.update:
                    before, _, after = re.split(f"<!-- /?{group} -->", _PAGE.read_text("utf-8"))
                    page = f"{before}<!-- {group} -->\n{text}\n<!-- /{group} -->{after}"
                    _PAGE.write_text(page, "utf-8")
    if bench.faults:
        sys.exit("\n".join(bench.faults))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="workloads, or groups of them (default: all)")
    add("--list", action="store_true", help="list them, and run nothing")
    add("--small", action="store_true", help="run tiny models, to see that all works")
    add("--rounds", type=int, default=3, metavar="N", help="processes a figure (default: 3)")
    add("--timeout", type=float, metavar="S", help="give a process up after so many seconds")
    add("--against", type=Path, metavar="DIR", help="also run them on this checkout of floatfem")
    add("--no-peers", action="store_true", help="leave the other programs out")
    add("--wawi", metavar="PYTHON", help="the Python of an environment that has WAWI")
    add(
        "--reference",
        default=os.environ.get("FLOATFEM_REFERENCE", os.devnull),
        metavar="DIR",
        help="the folder of third-party input files (default: FLOATFEM_REFERENCE)",
    )
    add("--update", action="store_true", help=f"write whole groups into docs/{_PAGE.name}")
    return parser


def _check(
    parser: argparse.ArgumentParser, options: argparse.Namespace, known: dict[str, Workload]
) -> None:
    for name in set(options.names) - {*known, *GROUPS}:
        parser.error(f"no workload or group is named {name!r}; see --list")
    if options.rounds < 1:
        parser.error("give at least one round")
    if options.against and not (options.against / "fem" / "__init__.py").is_file():
        parser.error(f"{options.against} is no checkout of floatfem: it has no package fem")
    if options.wawi and not shutil.which(options.wawi):
        parser.error(f"{options.wawi} is no program; give the bin/python of WAWI's environment")
    if options.update and (options.small or options.against or set(options.names) - {*GROUPS}):
        parser.error("--update takes whole groups, without --small or --against")


def _conditions(bench: Bench, chosen: list[Workload]) -> str:
    cpus = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    peers = [w.peer.package for w in chosen if bench.peers and w.peer and w.peer.package]
    versions = {
        name: version(name, (name == "wawi" and bench.wawi) or sys.executable)
        for name in dict.fromkeys(["numpy", "scipy", "numba", *peers])
    }
    return (
        f"CPU time on one thread of {named[1] if named else platform.machine()}, "
        f"{platform.system()}; medians of {bench.rounds} round{'s' * (bench.rounds > 1)}.\n"
        f"Python {platform.python_version()}, "
        f"{', '.join(f'{name} {number}' for name, number in versions.items() if number)}."
    )


if __name__ == "__main__":
    main()
