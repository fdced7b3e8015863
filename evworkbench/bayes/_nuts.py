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
from pytensor.compile.mode import Mode
from pytensor.graph import Constant, FunctionGraph, clone_replace
from pytensor.graph.rewriting.db import RewriteDatabaseQuery

from evworkbench.errors import InputError

Density = Callable[[np.ndarray], list[np.ndarray]]  # gives log p, its gradient and the variables
# PyTensor's linker of whole graphs is little used, so it gets only these, which the tests cover.
_PLAIN = {"Elemwise", "DimShuffle", "Sum", "Max", "All", "Subtensor", "MakeVector", "DeepCopyOp"}
_PYMC_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
_KEPT: dict[Hashable, tuple[Density, list[Any]]] = {}
_MOST_KEPT = 32


def sample(model: Any, sampler: str, rng: np.random.Generator, **options: Any) -> Any:
    """Draws of a model's variables and their statistics. The options are ``pm.sample``'s."""
    size = len(model.value_vars)
    with _compiled(model) as density:
        run = _by_nutpie if sampler == "nutpie" else _by_pymc
        sampled = run(density, size, int(rng.integers(2**63)), **options)
        points = sampled.posterior["z"].to_numpy()
        values = np.apply_along_axis(lambda z: density(z)[2], -1, points)
    for i, variable in enumerate(model.free_RVs + model.deterministics):
        sampled.posterior[variable.name] = xr.Variable(("chain", "draw"), values[..., i])
    for name in {"z", "z_dim_0"} & {*sampled.posterior.variables}:
        del sampled.posterior[name]
    return sampled


def _by_pymc(density: Density, size: int, seed: int, target_accept: float, **options: Any) -> Any:
    gradient = SimpleNamespace(  # all that NUTS asks of a ValueGradFunction
        _pytensor_function=lambda z: density(z)[:2],
        _raveled_inputs=True,
        _extra_vars_shared={},
        dtype="float64",
    )
    starts = [{"z": _start(density, size, [seed, chain])} for chain in range(options["chains"])]
    with pytensor.config.change_flags(mode="FAST_COMPILE", floatX="float64"), pm.Model(model=None):
        pm.Flat("z", shape=size)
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
    density: Density, size: int, seed: int, progressbar: bool, cores: int, **options: Any
) -> Any:
    from nutpie import sample
    from nutpie.compiled_pyfunc import from_pyfunc

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes, _ = density(z)
        return float(value), slopes

    _start(density, size, seed)  # an error that nutpie met would lose its words
    target = from_pyfunc(
        size,
        lambda: gradient,
        lambda *seeds: lambda z: {"z": z.copy()},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: _start(density, size, seed),
    )
    # Its chains are threads, which cannot share one compiled function, and are done in a moment.
    sampled = sample(
        target, seed=seed, cores=1, save_warmup=False, progress_bar=progressbar, **options
    )
    for theirs, ours in _PYMC_NAMES.items():
        sampled.sample_stats[ours] = sampled.sample_stats[theirs]
    return sampled


def _start(density: Density, size: int, seed: Any) -> np.ndarray:
    """A point near the centre at which there is a density."""
    for z in np.random.default_rng(seed).uniform(-1, 1, (100, size)):
        if np.isfinite(density(z)[0]):
            return z
    raise InputError("The priors leave no parameters that the data allow. Widen them.")


@contextmanager
def _compiled(model: Any) -> Iterator[Density]:
    """The model's function. While it is in use it is not in the store, where threads could meet."""
    outputs = [model.logp(), *model.replace_rvs_by_values(model.free_RVs + model.deterministics)]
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
    slopes: Any = pt.grad(logp, inputs)
    outputs = [logp, pt.stack(slopes), pt.stack(values)]
    outputs = clone_replace(outputs, {each: z[i] for i, each in enumerate(inputs)})
    if not pytensor.config.cxx:
        return pm.pytensorf.compile([z], outputs, mode="NUMBA"), slots
    rewrites = ["fast_compile", "fusion", "local_check_parameter_to_ninf_switch"]
    mode = Mode("py", RewriteDatabaseQuery(rewrites))
    graph = FunctionGraph(outputs=outputs, copy_inputs=False)
    mode.optimizer.rewrite(graph)
    plain = {type(node.op).__name__ for node in graph.apply_nodes} <= _PLAIN
    # -Og compiles in a sixth of the time of -O3, and the result is about as quick.
    with pytensor.config.change_flags(gcc__cxxflags=f"{pytensor.config.gcc__cxxflags} -Og -g0"):
        mode = Mode("c" if plain else "cvm", "None")
        return pytensor.function([z], graph.outputs, mode=mode, trust_input=True), slots
