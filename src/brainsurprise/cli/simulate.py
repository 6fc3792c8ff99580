"""``brainsurprise simulate``: subjects' time series with known modules."""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brainsurprise import __version__
from brainsurprise.errors import InputError

if TYPE_CHECKING:
    from brainsurprise.simulation.graphs import PlantedGraph

_MOST_NODES = 5000
_NODES = {"ring": 300, "lfr": 600}
_LFR = {"mean_degree": 12.0, "max_degree": 50, "mixing": 0.1}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("out_dir", metavar="OUT_DIR", type=Path, help="a new or empty folder")
    add(
        "--model",
        choices=list(_NODES),
        default="ring",
        help="a ring of cliques with power-law sizes, or a weighted LFR graph (default: ring)",
    )
    add("--nodes", type=int, help="number of nodes (default: 300 for ring, 600 for lfr)")
    add(
        "--module-sizes",
        type=int,
        nargs=2,
        default=[5, 50],
        metavar=("MIN", "MAX"),
        help="the smallest and the largest size of a module (default: 5 50)",
    )
    add("--subjects", type=int, default=20, help="number of subjects (default: 20)")
    add("--volumes", type=int, default=150, help="time points of each subject (default: 150)")
    add(
        "--snr",
        type=float,
        default=50.0,
        help="the baseline over the Rician noise's standard deviation, or inf (default: 50)",
    )
    add("--mean-degree", type=float, help="lfr: the mean degree (default: 12)")
    add("--max-degree", type=int, help="lfr: the largest degree (default: 50)")
    add(
        "--mixing", type=float, help="lfr: share of edges and weight between modules (default: 0.1)"
    )
    add("--random-seed", type=int, default=0, help="seed of the graph and the series (default: 0)")


def run(args: argparse.Namespace) -> int:
    """Write the series, with the planted modules and edges beside them."""
    from threadpoolctl import threadpool_limits

    from brainsurprise.simulation.graphs import lfr_graph, ring_of_cliques

    settings, folder = _settings(args), args.out_dir.expanduser()
    build = lfr_graph if args.model == "lfr" else ring_of_cliques
    extra = {name: settings[name] for name in _LFR if name in settings}
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is in use. Name a new or an empty folder.")
        graph = build(settings["nodes"], *args.module_sizes, seed=args.random_seed, **extra)
        with threadpool_limits(1):
            _write(folder, graph, args, settings)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Name another folder."
        ) from error
    place = shlex.quote(str(folder))
    print(
        f"Wrote {args.subjects} subjects with {len(graph.labels)} nodes in "
        f"{graph.labels.max()} modules. The truth is in {folder / 'planted_modules.tsv'}.\n"
        f"Find the modules with:\n  brainsurprise network {place}/sub-*.tsv --out {place}/results"
    )
    return 0


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """Check the arguments, and return every one that shapes the data."""
    nodes = _NODES[args.model] if args.nodes is None else args.nodes
    if nodes > _MOST_NODES:
        raise InputError(f"--nodes is {nodes}. Give at most {_MOST_NODES}.")
    if args.subjects < 1:
        raise InputError(f"--subjects is {args.subjects}. Give 1 or more.")
    if args.random_seed < 0:
        raise InputError(f"--random-seed is {args.random_seed}. Give 0 or more.")
    given = {name: getattr(args, name) for name in _LFR if getattr(args, name) is not None}
    if given and args.model != "lfr":
        raise InputError(f"--{next(iter(given)).replace('_', '-')} applies only to --model lfr.")
    shared = ("model", "module_sizes", "subjects", "volumes", "snr", "random_seed")
    settings = {name: getattr(args, name) for name in shared} | {"nodes": nodes}
    return settings | (_LFR | given if args.model == "lfr" else {})


def _write(
    folder: Path, graph: "PlantedGraph", args: argparse.Namespace, settings: dict[str, Any]
) -> None:
    import numpy as np
    import pandas as pd
    from scipy import sparse

    from brainsurprise.io.text import write_json
    from brainsurprise.io.tsv import write_series, write_tsv
    from brainsurprise.simulation.series import TR_S, mixing_matrix, subject_series

    index = np.arange(1, len(graph.labels) + 1)
    names, mixing = [f"node{number}" for number in index], mixing_matrix(graph.weights)
    width = max(2, len(str(args.subjects)))
    for number in range(1, args.subjects + 1):
        random = np.random.default_rng([args.random_seed, number])
        series = subject_series(mixing, args.volumes, args.snr, random)
        write_series(folder / f"sub-{number:0{width}}_timeseries.tsv", series, names)
    modules = pd.DataFrame({"index": index, "name": names, "module": graph.labels})
    write_tsv(folder / "planted_modules.tsv", modules)
    upper = sparse.triu(graph.weights, format="coo")
    edges = {"source": index[upper.row], "target": index[upper.col], "weight": upper.data}
    write_tsv(folder / "planted_edges.tsv", pd.DataFrame(edges))
    about = {"format_version": 1, "brainsurprise": __version__, "tr_s": TR_S}
    write_json(folder / "simulation.json", about | settings)
