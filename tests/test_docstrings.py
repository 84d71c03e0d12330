"""Every public class, function and hook says what it takes, and the examples in docstrings are true."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import rsl_engine
import rsl_engine.plugin
import rsl_engine.testing
from rsl_engine.plugin import hooks
from rsl_engine.server import create_app

ROOT = Path(__file__).parents[1]
RESULTS = {"Chart", "Decision", "Plan", "Policy", "Run"}
"""Programs get these, and never construct them."""
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__")
    for top, pattern in ((ROOT, "rsl_engine/**/*.py"), (ROOT / "plugins", "**/*.py"))
    for path in top.glob(pattern)
    if ">>> " in path.read_text(encoding="utf-8")
)


def public_objects():
    modules = rsl_engine, rsl_engine.plugin, rsl_engine.testing
    named = [getattr(module, name) for module in modules for name in module.__all__]
    named += [create_app, *(hook for name, hook in vars(hooks).items() if name.startswith("rsl_"))]
    for each in named:
        if inspect.isfunction(each) or inspect.isclass(each):
            yield each
        for name, member in list(vars(each).items()) if inspect.isclass(each) else ():
            function = (
                getattr(member, "fget", None)
                or getattr(member, "func", None)
                or getattr(member, "__func__", member)
            )
            if inspect.isfunction(function) and not name.startswith(("_", "model_")):
                yield function


def parameters_of(each):
    """A field with a docstring of its own needs no other."""
    if inspect.isfunction(each):
        return set(inspect.signature(each).parameters) - {"self", "cls"}
    if "__init__" in vars(each) and not hasattr(each, "__dataclass_fields__"):
        return set() if each.__name__ in RESULTS else parameters_of(each.__init__)
    fields = {name for name in vars(each).get("__annotations__", ()) if not name.startswith("_")}
    return fields - set(re.findall(r'^    (\w+): .*\n    """', inspect.getsource(each), re.MULTILINE))


def test_every_public_name_has_a_docstring_that_names_its_parameters():
    lacking = {}
    for each in public_objects():
        text = each.__doc__ or ""
        if not text or text.startswith(f"{each.__name__}("):
            lacking[each.__qualname__] = "a docstring"
        elif unnamed := sorted(name for name in parameters_of(each) if not re.search(rf"\b{name}\b", text)):
            lacking[each.__qualname__] = unnamed
    assert lacking == {}


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(
        import_module(module), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    assert (result.failed, result.attempted > 0) == (0, True)
