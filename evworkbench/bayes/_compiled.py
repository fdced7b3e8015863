"""Compile a model of scalars into one function, and reuse that for every model of the same form.

``pm.sample`` compiles each operation separately, and does so again for new data, which takes many
times as long as the sampling. Here the log density, its gradient and the variables are one C
function. Its constants are shared variables, which a later model overwrites with its own.

Importing this module needs PyMC, and some rewrites of PyTensor that are not documented.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.mode import Mode
from pytensor.graph import Constant, FunctionGraph, clone_replace
from pytensor.graph.rewriting.basic import MergeOptimizer, out2in
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.tensor.rewriting.basic import local_tensor_scalar_tensor, topo_constant_folding
from pytensor.tensor.rewriting.math import local_useless_reduce

# Maps the unconstrained coordinates to the log density, its gradient, and the model's variables.
ModelFunction: TypeAlias = Callable[[np.ndarray], list[np.ndarray]]

# PyTensor's linker of whole graphs is little used, so it is given only these tested operations.
_TESTED_OPS = {
    "All",
    "DeepCopyOp",
    "DimShuffle",
    "Elemwise",
    "MakeVector",
    "Max",
    "Subtensor",
    "Sum",
}
_CACHE_SIZE = 32


class _Structure(NamedTuple):
    """A graph, split into a key that ignores its float64 constants, and those constants.

    Equal constants form one group, because they are merged when the graph is compiled.
    """

    key: Hashable
    constant_groups: list[list[Constant]]


class _Compiled(NamedTuple):
    """A compiled function, and the shared variable that stands for each group of constants."""

    function: ModelFunction
    shared_variables: list[Any]


_CACHE: dict[Hashable, _Compiled] = {}  # from the least to the most recently used


@contextmanager
def model_function(model: Any, *, stabilise: bool) -> Iterator[ModelFunction]:
    """Provide the compiled function of a model.

    It is taken out of the cache while it is in use, so that two threads cannot share it.
    ``stabilise`` applies PyMC's rewrites for numerical stability, which a user's model may need.
    """
    logp = model.logp()
    if stabilise:
        logp = pm.pytensorf.rewrite_pregrad(logp)
    outputs = [logp, *model.replace_rvs_by_values(model.free_RVs + model.deterministics)]
    structure = _structure(FunctionGraph(outputs=outputs, clone=False), model.value_vars)

    compiled = _CACHE.pop(structure.key, None)
    if compiled is None:
        compiled = _compile(outputs, model.value_vars, structure.constant_groups)
    for shared, group in zip(compiled.shared_variables, structure.constant_groups, strict=True):
        shared.set_value(group[0].data)
    yield compiled.function

    _CACHE[structure.key] = compiled
    for key in list(_CACHE)[:-_CACHE_SIZE]:
        _CACHE.pop(key, None)


def _structure(graph: FunctionGraph, inputs: list[Any]) -> _Structure:
    """Describe a graph as a list of operations on labelled variables.

    An input is labelled by its position, and an intermediate result by the positions of its
    operation and output. A float64 constant is labelled by its group, and not by its value.
    """
    labels: dict[Any, Hashable] = {variable: ("input", i) for i, variable in enumerate(inputs)}
    group_numbers: dict[Hashable, int] = {}
    groups: dict[int, list[Constant]] = {}

    def label(variable: Any) -> Hashable:
        if variable in labels:
            return labels[variable]
        if not isinstance(variable, Constant):
            return variable  # A shared variable matches only itself.
        if isinstance(variable, pt.TensorConstant) and variable.dtype == "float64":
            number = group_numbers.setdefault(variable.signature(), len(group_numbers))
            groups.setdefault(number, []).append(variable)
            labels[variable] = (number, variable.type.broadcastable)
        else:
            labels[variable] = variable.signature()
        return labels[variable]

    operations = []
    for i, node in enumerate(graph.toposort()):
        operations.append((node.op, *map(label, node.inputs)))
        labels |= {output: (i, j) for j, output in enumerate(node.outputs)}
    key = (*operations, *map(label, graph.outputs))
    return _Structure(key, list(groups.values()))


def _compile(
    outputs: list[Any], inputs: list[Any], constant_groups: list[list[Constant]]
) -> _Compiled:
    """Compile the log density, which is the first output, its gradient, and the other outputs."""
    shared_variables = []
    replacements: Any = {}
    for group in constant_groups:
        data = group[0].data
        # Only the axes of length 1 are fixed, so that another record may have another length.
        shape = [1 if length == 1 else None for length in data.shape]
        shared_variables.append(pytensor.shared(data, shape=shape))
        replacements |= dict.fromkeys(group, shared_variables[-1])

    logp, *variables = clone_replace(outputs, replacements, rebuild_strict=False)
    gradient: Any = pt.grad(logp, inputs, disconnected_inputs="ignore")
    z = pt.vector(shape=(len(inputs),), dtype="float64")
    outputs = clone_replace(
        [logp, pt.stack(gradient), pt.stack(variables)],
        {scalar: z[i] for i, scalar in enumerate(inputs)},
    )
    if pytensor.config.cxx:
        return _Compiled(_compile_to_c(z, outputs), shared_variables)
    return _Compiled(pm.pytensorf.compile([z], outputs, mode="NUMBA"), shared_variables)


def _compile_to_c(z: Any, outputs: list[Any]) -> ModelFunction:
    graph = FunctionGraph(outputs=outputs, copy_inputs=False)
    # PyTensor's usual rewrites would take longer than all else. These give nearly all their gain.
    MergeOptimizer().rewrite(graph)
    out2in(local_check_parameter_to_ninf_switch, local_useless_reduce).rewrite(graph)
    out2in(local_tensor_scalar_tensor).rewrite(graph)
    topo_constant_folding.rewrite(graph)
    Mode("py", RewriteDatabaseQuery(["merge", "fusion"])).optimizer.rewrite(graph)

    ops = {type(node.op).__name__ for node in graph.apply_nodes}
    linker = "c" if ops <= _TESTED_OPS else "cvm"
    # -Og compiles in a sixth of the time of -O3, and the result is about as fast.
    with pytensor.config.change_flags(gcc__cxxflags=f"{pytensor.config.gcc__cxxflags} -Og -g0"):
        return pytensor.function([z], graph.outputs, mode=Mode(linker, "None"), trust_input=True)
