"""What a release promises, as plain data. Each folder beside this file was made with it by that release."""

import inspect
import json

import pandas as pd

import cpuekit
from cpuekit._cli import build_app


def signature(function):
    return {
        name: [own.kind.name, None if own.default is own.empty else repr(own.default)]
        for name, own in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    }


def functions():
    found = {name: getattr(cpuekit, name) for name in cpuekit.__all__}
    return {name: signature(own) for name, own in found.items() if inspect.isfunction(own)}


def members(result):
    """A result's public attributes, with the signatures of those that are methods."""
    methods = dict(inspect.getmembers(type(result), inspect.isfunction))
    return {
        name: signature(methods[name]) if name in methods else None
        for name in dir(result)
        if not name.startswith("_")
    }


def flags():
    """For each command, whether each flag takes a value, may be repeated and is required."""
    return {
        name: {
            (f"argument {number}" if own.param_type_name == "argument" else flag): {
                "switch": bool(getattr(own, "is_flag", False)),
                "repeats": own.multiple or own.nargs == -1,
                "required": own.required,
            }
            for number, own in enumerate(command.params)
            for flag in (*own.opts, *own.secondary_opts)
        }
        for name, command in build_app().commands.items()
    }


def outputs(folder):
    """Each file of a folder of results, with a table's columns or a record's keys."""
    found = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if not path.is_file() or "/." in f"/{name}":
            continue
        found[name] = []
        if path.suffix == ".csv":
            found[name] = list(pd.read_csv(path, nrows=0, encoding="utf-8-sig"))
        elif path.name in ("fit.json", "stock.json"):
            record = json.loads(path.read_bytes())
            found[name] = [*record, *(f"options.{key}" for key in record.get("options", {}))]
    return found
