"""What the benchmarks share: the data folder, a stopwatch for commands, and table output."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

BRAINSURPRISE = (sys.executable, "-m", "brainsurprise")


@dataclass(frozen=True)
class Cost:
    """Wall time, and the peak memory of a command and all its workers together."""

    seconds: float
    peak_gb: float


def data_dir() -> Path:
    """Return the folder of real data."""
    folder = os.environ.get("BRAINSURPRISE_TEST_DATA")
    if not folder:
        sys.exit("Set BRAINSURPRISE_TEST_DATA to the folder of real data.")
    return Path(folder).resolve()


def measure(*command: object) -> Cost:
    """Run a command, sampling the summed resident memory of its processes ten times a second."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([str(part) for part in command], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"{command} ended with status {process.returncode}.")
    return Cost(time.perf_counter() - start, peak / 1e9)


def median(costs: Sequence[Cost]) -> Cost:
    """Return the run of median time."""
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(str(cell) for cell in row) + " |")
    print(flush=True)
