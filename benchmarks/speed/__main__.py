"""python -m benchmarks.speed [NAME...] prints a Markdown table, and exits with 1 if a target is missed."""

import sys
import time

from benchmarks.speed import figures, large_upload, runs, tables, writes
from benchmarks.speed.bench import MIB, Bench, new_bench

BENCHMARKS = {
    "writes": writes.small_writes,
    "batch": writes.batch_of_entities,
    "corrections": writes.corrections,
    "invoice": runs.one_invoice,
    "workers": runs.worker_scaling,
    "large": large_upload.large_upload,
    "table": tables.table,
    "million": tables.million,
}


def idle_memory(bench: Bench) -> str:
    """Proportional set size, which counts a shared page once."""
    time.sleep(3)
    processes = bench.installation.processes()
    total = sum(process.memory_full_info().pss for process in processes)
    return f"The idle stack takes {total / MIB:.0f} MiB in {len(processes)} processes."


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from {', '.join(BENCHMARKS)}.")
    met = True
    with new_bench() as bench:
        print(idle_memory(bench), figures.HEADER, sep="\n\n")
        # The million begins with the smaller table.
        for name in names or [name for name in BENCHMARKS if name != "table"]:
            for figure in BENCHMARKS[name](bench):
                print(figure.row(), flush=True)
                met &= figure.met
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
