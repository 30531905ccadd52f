"""Each line of released_names.txt is a public name of a release. It still exists, and takes the old calls."""

import ast
import inspect
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

LINES = Path(__file__).with_name("released_names.txt").read_text().splitlines()


def assert_accepts(function, parameters):
    old = ast.parse(f"def f({parameters}: pass").body[0].args
    new = inspect.signature(function)
    only, either, keywords = ([a.arg for a in group] for group in (old.posonlyargs, old.args, old.kwonlyargs))
    ordered = only + either
    required = ordered[: len(ordered) - len(old.defaults)]
    needed = [name for name, default in zip(keywords, old.kw_defaults, strict=True) if default is None]
    new.bind(*required, **dict.fromkeys(needed))
    new.bind(*only, **dict.fromkeys(either + keywords))
    extra = ["more"] * 9 if old.vararg else []
    bound = new.bind(*ordered, *extra, **dict.fromkeys(keywords + ["other"] * bool(old.kwarg)))
    assert all(bound.arguments.get(name, name) == name for name in either), "the order has changed"


@pytest.mark.parametrize("module", sorted({line.partition(":")[0] for line in LINES}))
def test_released_names_take_the_old_calls(module):
    imported, broken = import_module(module), []
    for line in (line.partition(":")[2] for line in LINES if line.startswith(f"{module}:")):
        path, _, parameters = line.partition("(")
        *owners, name = path.split(".")
        try:
            owner = reduce(getattr, owners, imported)
            assert owners or name in imported.__all__
            if parameters:
                assert_accepts(getattr(owner, name), parameters)
            else:
                assert name in getattr(owner, "__dataclass_fields__", ()) or hasattr(owner, name)
        except (AssertionError, AttributeError, TypeError) as error:
            broken.append(f"{line}: {error!r}")
    assert not broken


@pytest.mark.parametrize("changed", [lambda b, a=0: 0, lambda a, b: 0, lambda a, c=0: 0, lambda a, *, b=0: 0])
def test_a_changed_signature_is_noticed(changed):
    with pytest.raises((AssertionError, TypeError)):
        assert_accepts(changed, "a, b=...)")
