"""Our nodes inside a lab's own Nipype workflow.

    python own_workflow.py RESULTS_DIR timeseries.npy

The lab's node makes a partial-correlation matrix, and ours find its modules and hubs.
"""

import sys
from pathlib import Path

# First, so that it can switch off Nipype's check for new versions.
import brainsurprise  # noqa: F401

# isort: split
from nipype import DataSink, Function, Node, Workflow

from brainsurprise.config.network import NetworkOptions
from brainsurprise.workflows.network import init_network_wf


def partial_correlation(series_file: str) -> str:
    """Write the partial correlations of a time × parcels array."""
    from pathlib import Path

    import numpy as np

    precision = np.linalg.inv(np.cov(np.load(series_file).T))
    scale = np.sqrt(np.diag(precision))
    np.save("partial.npy", -precision / np.outer(scale, scale))
    return str(Path("partial.npy").absolute())


if __name__ == "__main__":
    results, series_file = (Path(word).absolute() for word in sys.argv[1:])

    ours = init_network_wf(NetworkOptions(threshold="density:0.2"))
    theirs = Node(Function(function=partial_correlation), name="partial_correlation")
    theirs.inputs.series_file = str(series_file)
    sink = Node(DataSink(base_directory=str(results)), name="sink")

    workflow = Workflow(name="lab_wf", base_dir=str(results / "work"))
    workflow.connect(theirs, "out", ours, "inputnode.matrix")
    workflow.connect(ours, "outputnode.nodes", sink, "@nodes")
    workflow.connect(ours, "outputnode.summary", sink, "@summary")
    workflow.run()
