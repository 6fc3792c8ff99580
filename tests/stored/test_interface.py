"""``interface.txt`` lists what the releases have offered. Add to it, and never remove a line.

To list today's interface: python tests/stored/test_interface.py
"""

import argparse
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import brainsurprise
from brainsurprise import nodes, workflows
from brainsurprise.cli import demo, simulate, train_fix
from brainsurprise.cli.parser import bids_parser, network_parser
from brainsurprise.nodes.base import Step


def defined_in(package):
    for found in pkgutil.iter_modules(package.__path__):
        module = import_module(f"{package.__name__}.{found.name}")
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) == module.__name__:
                yield f"{module.__name__.partition('.')[2]}.{name}", value


def arguments(function):
    """An argument that can be given by position has to keep that position."""
    parameters = enumerate(inspect.signature(function).parameters.values())
    return [p.name if p.kind is p.KEYWORD_ONLY else f"{p.name}@{i}" for i, p in parameters]


def interface():
    public = {name: getattr(brainsurprise, name) for name in brainsurprise.__all__}
    public |= {name: value for name, value in defined_in(workflows) if ".init_" in name}
    offered = {name: arguments(f) for name, f in public.items() if inspect.isfunction(f)}
    for name, step in defined_in(nodes):
        if inspect.isclass(step) and issubclass(step, Step) and step.output_spec:
            offered[f"{name}.inputs"] = step.input_spec().copyable_trait_names()
            offered[f"{name}.outputs"] = step.output_spec().copyable_trait_names()
    parsers = {"bids": bids_parser(), "network": network_parser()}
    for name, tool in {"demo": demo, "simulate": simulate, "train-fix": train_fix}.items():
        parsers[name] = argparse.ArgumentParser()
        tool.add_arguments(parsers[name])
    for name, parser in parsers.items():
        offered[f"flags.{name}"] = [
            flag for flag in parser._option_string_actions if "_" not in flag
        ]
    return offered


def test_all_that_was_released_is_still_there():
    now = interface()
    for line in (Path(__file__).parent / "interface.txt").read_text().splitlines():
        name, *members = line.split()
        assert set(members) <= set(now.get(name, ())), name


if __name__ == "__main__":
    for name, members in interface().items():
        print(name, *sorted(members))
