"""A workflow's graph, for Graphviz."""

from nipype import Workflow
from nipype.pipeline.engine.utils import generate_expanded_graph


def as_dot(workflow: Workflow) -> str:
    """Return the steps and their order. Nipype's own drawing breaks on the hyphens of BIDS."""
    graph = generate_expanded_graph(workflow._create_flat_graph())
    label = {node: '"' + "\\n".join(node.fullname.split(".")[1:]) + '"' for node in graph}
    lines = [*label.values(), *(f"{label[a]} -> {label[b]}" for a, b in graph.edges)]
    return "digraph {\n  node [shape=box]\n" + "".join(f"  {x}\n" for x in sorted(lines)) + "}\n"
