"""Time and score of `detect_modules` beside leidenalg, on one thread each, after compilation.

`--quick` makes a tenth of the runs, on large graphs of a tenth of the size.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from measure import measure, print_table
from module_graphs import crossley, held_out, voxel_like
from scipy import sparse

from brainsurprise import detect_modules

BEST_KNOWN = {
    "resting state": 13_725.263,
    "resting state at percolation": 14_250.350,
    "coactivation": 837.782,
}


@dataclass(frozen=True)
class Runs:
    """The scores of some seeds, and the mean time of one."""

    scores: np.ndarray
    seconds: float


def repeat(run: Callable[[int], float], count: int) -> Runs:
    """Time one run for each seed."""
    start = time.perf_counter()
    scores = np.array([run(seed) for seed in range(count)])
    return Runs(scores, (time.perf_counter() - start) / count)


def ours(graph: sparse.csr_array, effort: str, count: int) -> Runs:
    """Run the public function, its checks of the matrix included."""
    return repeat(lambda seed: detect_modules(graph, effort=effort, seed=seed).score, count)


def peer(graph: sparse.csr_array, iterations: int, count: int) -> Runs:
    """Run leidenalg. Building its graph is not timed."""
    import igraph
    import leidenalg

    upper = sparse.triu(graph, format="coo")
    built = igraph.Graph(graph.shape[0], np.column_stack([upper.row, upper.col]).tolist())
    options = {"weights": upper.data.tolist(), "n_iterations": iterations}
    kind = leidenalg.SurpriseVertexPartition
    return repeat(
        lambda seed: leidenalg.find_partition(built, kind, seed=seed, **options).quality(), count
    )


def parcel_graphs(n_runs: int) -> None:
    """Print the tables for graphs of a few hundred nodes."""
    thorough, quick = [], []
    for name, graph in (crossley() | held_out()).items():
        rival, fast = peer(graph, -1, n_runs), ours(graph, "fast", n_runs)
        default = ours(graph, "default", max(1, n_runs // 10))
        target = BEST_KNOWN.get(name, rival.scores.max())
        hits = (default.scores >= target - 5e-4).sum()  # The records have three decimals.
        thorough.append([
            name, f"{rival.scores.max():,.3f}", f"{target:,.3f}", f"{default.scores.min():,.3f}",
            f"{hits} of {len(default.scores)}", f"{default.seconds:.2f}",
            f"{default.seconds / (100 * rival.seconds):.3f}",
        ])  # fmt: skip
        quick.append([
            name, f"{np.median(rival.scores):,.1f}", f"{np.median(fast.scores):,.1f}",
            f"{1e3 * rival.seconds:.0f}", f"{1e3 * fast.seconds:.1f}",
            f"{rival.seconds / fast.seconds:.0f}×",
        ])  # fmt: skip
    header = ["Graph", f"leidenalg, best of {n_runs}", "Target", "default, worst seed"]
    print_table([*header, "Seeds at target", "default (s)", "Time / 100 leidenalg runs"], thorough)
    header = ["Graph", "leidenalg, median", "fast, median", "leidenalg (ms)", "fast (ms)"]
    print_table([*header, "Speed-up"], quick)


def large_graphs(n_nodes: int, folder: Path) -> Iterator[list[str]]:
    """Yield rows for a voxel-sized graph and one a tenth of it. Ours run in fresh processes."""
    for size, efforts in ((n_nodes // 10, ["fast"]), (n_nodes, ["fast", "default"])):
        graph = voxel_like(size)
        sparse.save_npz(folder / "graph.npz", graph, compressed=False)
        rival, shape = peer(graph, 2, 1), [f"{size:,}", f"{graph.nnz // 2:,}"]
        yield [*shape, "leidenalg, 2 iterations", f"{rival.scores[0]:,.0f}", f"{rival.seconds:.2f}",
               "1×", "", ""]  # fmt: skip
        for effort in efforts:
            peak = measure(sys.executable, __file__, "--one", effort, folder).peak_gb
            score, seconds, start = json.loads((folder / "result.json").read_text())
            timing = f"{seconds:.2f}", f"{rival.seconds / seconds:.1f}×"
            yield [*shape, effort, f"{score:,.0f}", *timing, f"{peak:.2f}", f"{peak - start:.2f}"]


def one_large_run(effort: str, folder: Path) -> None:
    """Record one run's score and time, and the memory in use before the graph was read."""
    detect_modules(voxel_like(100))
    start = psutil.Process().memory_info().rss / 1e9
    run = ours(sparse.load_npz(folder / "graph.npz"), effort, 1)
    (folder / "result.json").write_text(json.dumps([run.scores[0], run.seconds, start]))


def main() -> None:
    """Print three tables."""
    quick = "--quick" in sys.argv
    detect_modules(voxel_like(100))
    parcel_graphs(10 if quick else 100)
    with tempfile.TemporaryDirectory() as folder:
        header = ["Nodes", "Edges", "Optimiser", "Score", "Time (s)", "Speed-up", "Peak (GB)"]
        rows = large_graphs(5_000 if quick else 50_000, Path(folder))
        print_table([*header, "Above start-up (GB)"], rows)


if __name__ == "__main__":
    one_large_run(sys.argv[2], Path(sys.argv[3])) if "--one" in sys.argv else main()
