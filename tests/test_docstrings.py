"""Every public function, class and method has a numpydoc docstring that matches its signature.

The public objects are those that the package exports, the classes that their functions and methods
return, and the methods of all these classes. A member whose docstring starts with "Internal:" is
not public. Only exported objects need Examples, as a result is shown in the example that makes it.
"""

import inspect
import re
import sys
import typing
import warnings

import pytest

import evworkbench as ev

docscrape = pytest.importorskip("numpydoc.docscrape", reason="needs the dev extra")

VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
# These signatures spell out another function's options, which are documented there. Their own
# docstrings have one entry that refers to it.
FORWARDED_OPTIONS = {
    ev.analyze_many: ("options", ev.analyze),
    ev.compare_estimators: ("tuning", ev.extremal_index),
}


def is_ours(obj):
    return getattr(obj, "__module__", "").startswith("evworkbench")


def exported_objects():
    """Return the functions and classes in ``__all__``, of the package and of its modules."""
    objects = {}
    for name in ev.__all__:
        obj = getattr(ev, name)
        if inspect.ismodule(obj):
            objects |= {f"{name}.{member}": getattr(obj, member) for member in obj.__all__}
        else:
            objects[name] = obj
    return objects


def public_methods(cls):
    """Yield the public methods that the package, and not statsmodels, gives a class."""
    for name, member in inspect.getmembers(cls, inspect.isroutine):
        is_internal = (inspect.getdoc(member) or "").startswith("Internal:")
        if not name.startswith("_") and is_ours(member) and not is_internal:
            yield member


def returned_classes(function):
    """Yield the package's classes that a function's return annotation names."""
    annotation = inspect.signature(function).return_annotation
    if isinstance(annotation, str):
        namespace = vars(sys.modules[function.__module__])
        candidates = [namespace.get(word) for word in re.findall(r"\w+", annotation)]
    else:
        candidates = [annotation, *typing.get_args(annotation)]
    for candidate in candidates:
        if inspect.isclass(candidate) and is_ours(candidate):
            yield candidate


def public_objects():
    """Return all that can be reached from the exported objects, by where each is defined."""
    objects = {}
    pending = list(EXPORTED.values())
    while pending:
        obj = pending.pop()
        name = f"{obj.__module__.removeprefix('evworkbench.')}.{obj.__qualname__}"
        if name in objects:
            continue
        objects[name] = obj
        if inspect.isclass(obj):
            pending.extend(public_methods(obj))
        else:
            pending.extend(returned_classes(obj))
    return dict(sorted(objects.items()))


EXPORTED = exported_objects()
PUBLIC = public_objects()


def is_exception(obj):
    return inspect.isclass(obj) and issubclass(obj, Exception)


def is_called_by_users(obj):
    """Tell functions, methods and models from errors and results, which only the package makes."""
    if not inspect.isclass(obj):
        return True
    return obj in EXPORTED.values() and obj is not ev.Analysis and not is_exception(obj)


def parse(obj):
    """Parse the docstring. Whatever numpydoc warns of, such as an unknown section, is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return docscrape.NumpyDocString(inspect.getdoc(obj) or "")


def documented_parameters(docstring):
    """Return the names under Parameters and Other Parameters. An entry may list several."""
    entries = docstring["Parameters"] + docstring["Other Parameters"]
    return [name.strip(" *\\") for entry in entries for name in entry.name.split(",")]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_a_summary(name):
    assert any(parse(PUBLIC[name])["Summary"])


@pytest.mark.parametrize("name", [name for name in PUBLIC if is_called_by_users(PUBLIC[name])])
def test_the_documented_parameters_are_those_of_the_signature(name):
    documented = set(documented_parameters(parse(PUBLIC[name])))
    parameters = dict(inspect.signature(PUBLIC[name]).parameters)
    parameters.pop("self", None)
    named = {key for key, parameter in parameters.items() if parameter.kind not in VARIADIC}
    variadic = parameters.keys() - named
    if PUBLIC[name] in FORWARDED_OPTIONS:
        entry, receiver = FORWARDED_OPTIONS[PUBLIC[name]]
        documented.remove(entry)
        documented |= named & set(documented_parameters(parse(receiver)))

    assert named - documented == set(), "These are not documented."
    if variadic:
        # Keywords that are collected by ** may be documented one by one, or under its name.
        assert documented - named, f"{variadic} is not documented."
    else:
        assert documented - named == set(), "These are not in the signature."


@pytest.mark.parametrize("name", [name for name in EXPORTED if not is_exception(EXPORTED[name])])
def test_the_docstring_has_examples(name):
    examples = parse(EXPORTED[name])["Examples"]
    assert any(line.lstrip().startswith(">>>") for line in examples)
