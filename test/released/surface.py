"""Reads the public surface as plain data. Run it to print the record for a new release."""

import argparse
import dataclasses
import importlib
import inspect
import json

import rpc_ros
from rpc_ros.cli import _parser
from rpc_ros.nodes.settings import NODES, leaves

# Beside `rpc_ros.NAME`, the manual names these.
THEORY = (
    "reach.sets.shifted_proxy",
    "reach.positions.full_set",
    "reach.positions.underactuated_set",
    "reach.positions.growth_bound",
    "reach.positions.approximate_lookahead",
    "reach.montecarlo.monte_carlo_set",
    "reach.synthesis.Synthesis",
    "reach.synthesis.synthesise",
    "reach.convergence.convergence",
    "control.paper.PaperMethod",
)


def arguments(function):
    """Return each argument's name, kind, and default if it has one."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    things = {name: getattr(rpc_ros, name) for name in rpc_ros.__all__}
    for name in THEORY:
        module, _, leaf = name.rpartition(".")
        things[name] = getattr(importlib.import_module(f"rpc_ros.{module}"), leaf)
    for name in rpc_ros.__all__:
        members = vars(things[name]) if inspect.isclass(things[name]) else {}
        things |= {
            f"{name}.{key}": member
            for key, member in members.items()
            if inspect.isfunction(member) and not key.startswith("_")
        }
    return {
        name: arguments(thing)
        for name, thing in things.items()
        if thing is not rpc_ros.Mode and not name.endswith("Error")
    }


def attributes():
    path = rpc_ros.Path([(0, 0), (9, 0)])
    controller = rpc_ros.Controller(path)
    objects = {
        "Path": path,
        "Controller": controller,
        "Controller.step()": controller.step(0.0, 0.0, 0.0, 0.0, 0.0),
        "Controller.state": controller.state,
        "Controller.model": controller.model,
        "Controller.model.steer": controller.model.steer,
        "Controller.reach": controller.reach,
        "Controller.telemetry()": controller.telemetry(),
        "GuaranteedSet": rpc_ros.guaranteed_set([0, 0], [[1, 0], [0, 1]], 0, 1, 0.1),
    }
    found = {name: [key for key in dir(one) if key[0] != "_"] for name, one in objects.items()}
    return found | {"Mode": [f"{mode.name}={mode.value}" for mode in rpc_ros.Mode]}


def flags():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: [
            f"{name}{value}"
            for action in parser._actions
            for name in action.option_strings or [action.dest]
            for value in (f" default={action.default}", *(f" {c}" for c in action.choices or ()))
        ]
        for command, parser in commands.choices.items()
    }


def parameters():
    return {
        node: {
            name: [repr(default), *dataclasses.astuple(spec)[2:4], list(spec.choices)]
            for name, _, spec, default in leaves(cls)
        }
        for node, cls in NODES.items()
    }


if __name__ == "__main__":
    parts = {part.__name__: part() for part in (signatures, attributes, flags, parameters)}
    rows = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        + "\n }"
        for part, found in parts.items()
    ]
    print("{\n" + ",\n".join(rows) + "\n}")
