"""A network in the formats of other tools: BrainNet Viewer, and colour tables for its map."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb

from brainsurprise.io.atomic import write_text
from brainsurprise.io.tsv import write_tsv
from brainsurprise.report.results import NetworkResult

_MOST_BRAINNET_NODES = 2000


def suits_brainnet(network: NetworkResult) -> bool:
    """Tell whether every node has a place, and the network is small enough for a text matrix."""
    is_small = network.weights is not None and len(network.nodes) <= _MOST_BRAINNET_NODES
    return is_small and bool(network.nodes["x"].notna().all())


def write_brainnet_nodes(path: Path, network: NetworkResult) -> Path:
    """Write a line for each node, in the atlas's order: x, y, z, module, strength and name."""
    nodes = network.nodes.sort_index()
    columns = (nodes[key] for key in ("x", "y", "z", "module", "strength", "name"))
    lines = (
        f"{x:g}\t{y:g}\t{z:g}\t{module}\t{strength:.6g}\t{_one_word(name)}\n"
        for x, y, z, module, strength, name in zip(*columns, strict=True)
    )
    return write_text(path, "".join(lines))


def write_brainnet_edges(path: Path, network: NetworkResult) -> Path:
    """Write the thresholded matrix, in the order of the ``.node`` file."""
    assert network.weights is not None
    order = np.argsort(network.nodes.index)
    text = io.StringIO()
    np.savetxt(text, network.weights[order][:, order].toarray(), "%.6g", "\t")
    return write_text(path, text.getvalue())


def write_module_table(path: Path, network: NetworkResult) -> Path:
    """Write the look-up table of the module map as BIDS defines it, with each module's anatomy."""
    modules = network.modules
    table = {
        "index": modules.index,
        "name": [f"Module {network.module_title(number)}" for number in modules.index],
        "color": modules["colour"],
        "n_nodes": modules["n_nodes"],
        "n_hubs": modules["n_hubs"],
        "regions": modules["regions"],
    }
    return write_tsv(path, pd.DataFrame(table))


def write_colour_table(path: Path, network: NetworkResult) -> Path:
    """Write the modules' colours in FreeSurfer's format: value, name, R, G, B and transparency."""
    lines = ["0 Unknown 0 0 0 0\n"]
    for number, colour in network.colours.items():
        name = re.sub(r"\W+", "_", f"Module {network.module_title(number)}").strip("_")
        red, green, blue = (round(255 * part) for part in to_rgb(colour))
        lines.append(f"{number} {name} {red} {green} {blue} 0\n")
    return write_text(path, "".join(lines))


def _one_word(name: str) -> str:
    """BrainNet Viewer splits a line at spaces, and takes ``#`` for the start of a comment."""
    return re.sub(r"[\s#]+", "_", name) or "-"
