"""Time --jit with a warm cache of native code against a cold one."""

from dataclasses import replace

from perf.catalogue import workloads
from perf.engines import prepare
from perf.options import parser_for
from perf.report import compiling, milliseconds, table
from perf.timing import check_outputs, race, require_success, run, scratch


def main() -> None:
    parser = parser_for("perf.cache", __doc__, repeats=5)
    parser.add_argument("names", nargs="*", metavar="NAME", help="as for `python -m perf`")
    options = parser.parse_args()
    rows = []
    for workload in workloads(options.names):
        with scratch() as folder:
            command = prepare(workload, "jit", "medium", folder)
            cached = replace(command, cache=folder / "cache")
            run(cached)
            commands = {f"{workload.name}, cold": command, f"{workload.name}, warm": cached}
            results = race(commands, options.repeats)
        check_outputs(results)
        require_success(results)
        cold, warm = results.values()
        times = milliseconds(cold.seconds), milliseconds(warm.seconds)
        share, hit = f"{warm.seconds / cold.seconds:.2f}", "yes" if warm.from_cache else "no"
        rows.append([workload.name, *times, share, compiling(cold), compiling(warm), hit])
    heading = ["Workload", "Cold", "Warm", "Warm / cold", "Compiling: cold", "Compiling: warm"]
    print(table([*heading, "Native code from the cache"], rows))


if __name__ == "__main__":
    main()
