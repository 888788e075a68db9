"""Time the workloads on hotchunk's engines, and their twins in C, Lua and Python."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from perf.benchmark import MISSING, measure
from perf.catalogue import workloads
from perf.chart import chart
from perf.engines import ENGINES
from perf.options import parser_for
from perf.report import describe_machine, markdown


def main(words: list[str] | None = None) -> int:
    parser = parser_for("perf", __doc__, repeats=5)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="only workloads with this in their names")
    add("--engines", default=",".join(ENGINES), metavar="LIST", help="(default: %(default)s)")
    add("--tiny", action="store_true", help="use the tests' sizes, just to check the outputs")
    add("--json", type=Path, metavar="FILE", help="write every figure")
    add("--markdown", type=Path, metavar="FILE", help="write the tables")
    add("--svg", type=Path, metavar="FILE", help="write the chart")
    options = parser.parse_args(words)
    engines = options.engines.split(",")
    if unknown := set(engines) - set(ENGINES):
        parser.error(f"unknown engine '{min(unknown)}': choose from {', '.join(ENGINES)}")
    for path in options.json, options.markdown, options.svg:
        if path and not path.parent.is_dir():
            parser.error(f"there is no folder {path.parent}")

    rows, failed = [], False
    for workload in workloads(options.names):
        row = measure(workload, engines, options.repeats, options.tiny)
        rows.append(row)
        outcomes = row.results.items()
        progress = (f"{name} {each.problem or f'{each.seconds:.2f} s'}" for name, each in outcomes)
        print(f"{row.name}: {', '.join(progress)}", file=sys.stderr)
        failed |= any(each.problem not in ("", MISSING) for _, each in outcomes)

    tables = markdown(rows, options.repeats)
    print(tables, end="")
    if options.markdown:
        options.markdown.write_text(tables)
    if options.svg:
        options.svg.write_text(chart(rows))
    if options.json:
        figures = {"machine": describe_machine(), "workloads": [asdict(row) for row in rows]}
        options.json.write_text(json.dumps(figures, indent=2) + "\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
