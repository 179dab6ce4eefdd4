"""Users may rely on every line of public_names.txt. Lines are added, and never changed or removed."""

import argparse
import inspect
import runpy
from pathlib import Path

import ringcomb
from ringcomb.pipelines.cli import COMMANDS, build_parser

HERE = Path(__file__).parent


def arguments(name, function):
    """A positional argument is promised with its place, and any argument with its default."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if one.kind is one.KEYWORD_ONLY else place
        default = "" if one.default is one.empty else f" = {one.default!r}"
        yield f"argument {name} {where} {one.name}{default}"


def python_names(module, prefix):
    for name in module.__all__:
        value, full = getattr(module, name), f"{prefix}.{name}"
        yield f"python {full}"
        if inspect.ismodule(value):
            yield from python_names(value, full)
        elif value is ringcomb.Design:
            for method in ("changed", "typed", "to_toml"):
                yield from arguments(f"{full}.{method}", getattr(value, method))
        elif callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
            yield from arguments(full, value)


def command_names():
    for command in COMMANDS:
        (choices,) = (
            one.choices
            for one in build_parser(command)._actions
            if isinstance(one, argparse._SubParsersAction)
        )
        for action in choices[command]._actions:
            yield from (f"command {command} {flag}" for flag in action.option_strings or [action.metavar])


def design_keys():
    for path, fields in runpy.run_path(str(HERE.parents[1] / "docs" / "make_design_keys.py"))["tables"]():
        yield from (f"key {path}.{key}".replace(" .", " ") for key in fields)


def offered():
    return {*python_names(ringcomb, "ringcomb"), *command_names(), *design_keys()}


def promised():
    return set((HERE / "public_names.txt").read_text(encoding="utf-8").splitlines())


def test_nothing_promised_is_gone():
    assert sorted(promised() - offered()) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(offered() - promised()) == []
