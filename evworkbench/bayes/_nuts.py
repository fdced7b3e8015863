"""NUTS on a model whose variables are all scalars, with one compiled function that is kept.

``pm.sample`` compiles each operation apart, and does so again for new data, which takes many times
as long as the sampling. Here the log-density, its gradient and the variables are one C function,
whose numbers are swapped for those of any later model of the same form. Importing this needs PyMC.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.mode import Mode
from pytensor.graph import Constant, FunctionGraph, clone_replace
from pytensor.graph.rewriting.basic import MergeOptimizer, out2in
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.tensor.rewriting.basic import local_tensor_scalar_tensor, topo_constant_folding
from pytensor.tensor.rewriting.math import local_useless_reduce

from evworkbench.errors import InputError

Density = Callable[[np.ndarray], list[np.ndarray]]  # gives log p, its gradient and the variables
# PyTensor's linker of whole graphs is little used, so it gets only these, which the tests cover.
_PLAIN = {"Elemwise", "DimShuffle", "Sum", "Max", "All", "Subtensor", "MakeVector", "DeepCopyOp"}
_PYMC_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
_KEPT: dict[Hashable, tuple[Density, list[Any]]] = {}
_MOST_KEPT = 32


def suits(model: Any) -> bool:
    """Whether all of a model's variables are continuous scalars."""
    variables = model.free_RVs + model.deterministics
    return bool(model.free_RVs) and all(v.ndim == 0 and v.dtype == "float64" for v in variables)


def sample(
    model: Any, sampler: str, rng: np.random.Generator, foreign: bool = False, **options: Any
) -> Any:
    """Draws of a model's variables and their statistics. The options are ``pm.sample``'s.

    A ``foreign`` model need not be centred on zero, and may rely on PyTensor to make it stable.
    """
    size, seed = len(model.value_vars), int(rng.integers(2**63))
    centre = np.array([*model.initial_point(seed).values()]) if foreign else np.zeros(size)
    with _compiled(model, foreign) as density:
        run = _by_nutpie if sampler == "nutpie" else _by_pymc
        sampled = run(density, centre, seed, **options)
        points = sampled.posterior["z"].to_numpy()
        values = np.apply_along_axis(lambda z: density(z)[2], -1, points)
    for name in {"z", "z_dim_0"} & {*sampled.posterior.variables}:
        del sampled.posterior[name]
    for i, variable in enumerate(model.free_RVs + model.deterministics):
        sampled.posterior[variable.name] = xr.Variable(("chain", "draw"), values[..., i])
    return sampled


def _by_pymc(
    density: Density, centre: np.ndarray, seed: int, target_accept: float, **options: Any
) -> Any:
    gradient = SimpleNamespace(  # all that NUTS asks of a ValueGradFunction
        _pytensor_function=lambda z: density(z)[:2],
        _raveled_inputs=True,
        _extra_vars_shared={},
        dtype="float64",
    )
    starts = [{"z": _start(density, centre, [seed, chain])} for chain in range(options["chains"])]
    with pytensor.config.change_flags(mode="FAST_COMPILE", floatX="float64"), pm.Model(model=None):
        pm.Flat("z", shape=centre.size)
        step = pm.NUTS(logp_dlogp_func=gradient, target_accept=target_accept)
        return pm.sample(
            step=step,
            initvals=starts,
            random_seed=seed,
            nuts_sampler="pymc",
            compute_convergence_checks=False,
            **options,
        )


def _by_nutpie(
    density: Density, centre: np.ndarray, seed: int, progressbar: bool, cores: int, **options: Any
) -> Any:
    from nutpie import sample
    from nutpie.compiled_pyfunc import from_pyfunc

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes, _ = density(z)
        return float(value), slopes

    _start(density, centre, seed)  # an error that nutpie met would lose its words
    target = from_pyfunc(
        centre.size,
        lambda: gradient,
        lambda *seeds: lambda z: {"z": z.copy()},
        [np.dtype(float)],
        [centre.shape],
        ["z"],
        make_initial_point_fn=lambda seed: _start(density, centre, seed),
    )
    # Its chains are threads, which cannot share one compiled function, and are done in a moment.
    sampled = sample(
        target, seed=seed, cores=1, save_warmup=False, progress_bar=progressbar, **options
    )
    for theirs, ours in _PYMC_NAMES.items():
        sampled.sample_stats[ours] = sampled.sample_stats[theirs]
    return sampled


def _start(density: Density, centre: np.ndarray, seed: Any) -> np.ndarray:
    """A point near the centre at which there is a density."""
    for z in centre + np.random.default_rng(seed).uniform(-1, 1, (100, centre.size)):
        if np.isfinite(density(z)[0]):
            return z
    raise InputError(
        "No starting point was found that both the priors and the data allow. Widen the priors."
    )


@contextmanager
def _compiled(model: Any, foreign: bool) -> Iterator[Density]:
    """The model's function. While it is in use it is not in the store, where threads could meet."""
    logp = pm.pytensorf.rewrite_pregrad(model.logp()) if foreign else model.logp()
    outputs = [logp, *model.replace_rvs_by_values(model.free_RVs + model.deterministics)]
    form, numbers = _form(FunctionGraph(outputs=outputs, clone=False), model.value_vars)
    kept = _KEPT.pop(form, None)
    density, slots = kept or _compile(outputs, model.value_vars, numbers)
    for slot, equals in zip(slots, numbers, strict=True):
        slot.set_value(equals[0].data)
    yield density
    _KEPT[form] = density, slots
    for oldest in list(_KEPT)[:-_MOST_KEPT]:
        _KEPT.pop(oldest, None)


def _form(graph: FunctionGraph, inputs: list[Any]) -> tuple[Hashable, list[list[Constant]]]:
    """All of a graph but its double-precision constants; and those, with equal ones together."""
    labels: dict[Any, Hashable] = {variable: ("input", i) for i, variable in enumerate(inputs)}
    numbers: dict[Hashable, tuple[int, list[Constant]]] = {}

    def label(variable: Any) -> Hashable:
        if variable not in labels and not isinstance(variable, Constant):
            return variable  # a shared variable, which is only ever itself
        if variable not in labels:
            labels[variable] = variable.signature()
            if isinstance(variable, pt.TensorConstant) and variable.dtype == "float64":
                place, equals = numbers.setdefault(variable.signature(), (len(numbers), []))
                equals.append(variable)
                labels[variable] = place, variable.type.broadcastable
        return labels[variable]

    steps = []
    for i, node in enumerate(graph.toposort()):
        steps.append((node.op, *map(label, node.inputs)))
        labels |= {output: (i, j) for j, output in enumerate(node.outputs)}
    return (*steps, *map(label, graph.outputs)), [equals for _, equals in numbers.values()]


def _compile(
    outputs: list[Any], inputs: list[Any], numbers: list[list[Constant]]
) -> tuple[Density, list[Any]]:
    slots = [
        pytensor.shared(first.data, shape=[1 if size == 1 else None for size in first.data.shape])
        for first, *_ in numbers
    ]
    z = pt.vector(shape=(len(inputs),), dtype="float64")
    swaps: Any = {
        each: slot for slot, equals in zip(slots, numbers, strict=True) for each in equals
    }
    logp, *values = clone_replace(outputs, swaps, rebuild_strict=False)
    slopes: Any = pt.grad(logp, inputs, disconnected_inputs="ignore")
    outputs = [logp, pt.stack(slopes), pt.stack(values)]
    outputs = clone_replace(outputs, {each: z[i] for i, each in enumerate(inputs)})
    if not pytensor.config.cxx:
        return pm.pytensorf.compile([z], outputs, mode="NUMBA"), slots
    graph = FunctionGraph(outputs=outputs, copy_inputs=False)
    # PyTensor's usual rewriting would take longer than all else. Nearly all its gain is in these.
    MergeOptimizer().rewrite(graph)
    out2in(local_check_parameter_to_ninf_switch, local_useless_reduce).rewrite(graph)
    out2in(local_tensor_scalar_tensor).rewrite(graph)
    topo_constant_folding.rewrite(graph)
    Mode("py", RewriteDatabaseQuery(["merge", "fusion"])).optimizer.rewrite(graph)
    plain = {type(node.op).__name__ for node in graph.apply_nodes} <= _PLAIN
    # -Og compiles in a sixth of the time of -O3, and the result is about as quick.
    with pytensor.config.change_flags(gcc__cxxflags=f"{pytensor.config.gcc__cxxflags} -Og -g0"):
        mode = Mode("c" if plain else "cvm", "None")
        return pytensor.function([z], graph.outputs, mode=mode, trust_input=True), slots
