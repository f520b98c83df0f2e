"""`python -m benchmarks [SECTION ...]`. A section is a module here with `run(options)`."""

from __future__ import annotations

import argparse
import importlib
import sys
import time
import traceback
from pathlib import Path

from .report import Options, figure_table, publish, save

SECTIONS = (
    "cases",
    "binh",
    "trips",
    "hunt",
    "intruders",
    "drawn",
    "panning",
    "watched",
    "chances",
    "background",
    "substation",
    "assessment",
    "live",
    "terrain",
    "mountains",
    "timing",
    "schedules",
    "motion",
    "manoeuvres",
    "disputed",
    "routes",
    "lengths",
    "pings",
    "field",
    "starts",
    "joining",
    "scale",
    "command",
    "peers",
    "placement",
    "exhaustive",
    "upgrades",
    "improving",
    "batch",
)


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks")
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)")
    add("--cases", type=_folder, help="a folder of sites as GeoPackages, with cases.json")
    add("--binh", type=_folder, help="the layouts of Binh et al. 2019, with reference.csv")
    add("--dem", type=Path, help="a large DEM in metres, for the section terrain")
    add("--out", type=Path, default=Path("out/bench"), help="where results go")
    add("--only", nargs="+", default=(), metavar="NAME", help="these cases or random families")
    add("--seeds", nargs="+", type=_seeds, default=[Options.seeds], help="such as 7 20-59")
    add("--accuracy", nargs="+", default=Options.accuracies, choices=("draft", "standard", "fine"))
    add("--docs", action="store_true", help="then write the results into docs/benchmarks.md")
    add("--docs-only", action="store_true", help="write the saved results there, and run nothing")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}: choose from {', '.join(SECTIONS)}")
    seeds = [seed for span in args.seeds for seed in span]
    options = Options(args.out, args.cases, args.binh, args.only, seeds, args.accuracy, args.dem)
    options.out.mkdir(parents=True, exist_ok=True)
    names, broken = args.sections or SECTIONS, []
    for name in [] if args.docs_only else names:
        began = time.perf_counter()
        print(f"\n## {name}\n", flush=True)
        try:
            report = importlib.import_module(f"benchmarks.{name}").run(options)
        except Exception:  # one broken section must not cost the others their run
            traceback.print_exc()
            broken.append(name)
            continue
        save(name, report, options.out)
        print((options.out / f"{name}.md").read_text(encoding="utf-8"))
        print(
            f"{figure_table(report.figures)}\n\n({time.perf_counter() - began:.0f} s)", flush=True
        )
    if args.docs or args.docs_only:
        publish([name for name in names if name not in broken], options.out)
    if broken:
        print(f"Broken sections: {', '.join(broken)}", file=sys.stderr)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
