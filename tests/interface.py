"""snb's public interface as plain data: names, arguments, fitted attributes and flags."""

import argparse
import importlib
import inspect

import snb
from snb import r
from snb._cli import _parser

MODULES = ("snb", "snb.baselines", "snb.datasets", "snb.plot", "snb.r")


def _arguments(function):
    """Each argument's place (None if it is keyword-only) and its default, as text."""
    parameters = inspect.signature(function).parameters.values()
    return {
        each.name: {
            "position": None if each.kind == each.KEYWORD_ONLY else i,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for i, each in enumerate(parameters)
    }


def _members(name, instance):
    """The public attributes of an object, with the arguments of the methods that snb defines."""
    found = {}
    for member in dir(instance):
        if member.startswith("_") or (member.startswith("set_") and member.endswith("_request")):
            continue
        value = getattr(instance, member)
        if not inspect.ismethod(value):
            found[f"{name}.{member}"] = {}
        elif value.__module__.startswith("snb"):
            found[f"{name}.{member}"] = _arguments(value)
    return found


def _flags():
    (commands,) = (each for each in _parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        f"snb {name}": {
            flag: {"default": repr(action.default), "choices": sorted(action.choices or ())}
            for action in command._actions
            for flag in action.option_strings or [action.metavar]
        }
        for name, command in commands.choices.items()
    }


def interface():
    X, y = snb.datasets.load_example("iris")
    results = {
        "Constraint()": snb.Constraint("auc", 0.5),
        "InfeasibleError()": snb.InfeasibleError(""),
        "r.hclust()": r.hclust([1.0]),
        "r.mdlp()": r.mdlp(X.assign(y=y)),
        "r.naive_bayes()": r.naive_bayes(X, y),
        "r.set_seed()": r.set_seed(1),
    }
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _arguments(value) if callable(value) else {}
            if hasattr(value, "fit"):
                results[f"{name}()"] = value().fit(X, y)
    for name, result in results.items():
        found |= _members(name, result)
    return {"python": found, "commands": _flags()}
