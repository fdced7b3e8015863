"""Fill docs/api.md from the docstrings when mkdocs builds the manual."""

import inspect
from functools import cached_property

import evworkbench as ev


def _entry(name, thing, level):
    try:
        signature = inspect.signature(thing)
        bare = [
            p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
        ]
        call = name + str(inspect.Signature(bare))
    except TypeError:  # a property
        call = name
    return f"{'#' * level} {name}\n\n`{call}`\n\n```text\n{inspect.getdoc(thing) or ''}\n```\n"


def _internal(member):
    return (inspect.getdoc(member) or "").startswith("Internal:")


def _members(kind):
    """The public methods and properties that evworkbench itself gives a class."""
    for name in dir(kind):
        owner = next(base for base in kind.__mro__ if name in vars(base))
        member = getattr(kind, name)
        documented = callable(member) or isinstance(member, property | cached_property)
        ours = documented and owner.__module__.startswith("evworkbench")
        if ours and not name.startswith("_") and not _internal(member):
            yield _entry(f"{kind.__name__}.{name}", member, 4)


def _results():
    surge, risk = ev.datasets.newlyn(), ev.ConditionalRisk(ev.datasets.dax()).fit()
    return [
        ev.SemiparametricMaxima(surge).fit(),
        ev.KGaps(surge).fit(),
        ev.GEV(ev.datasets.portpirie()).fit(),
        ev.GPD(surge).fit(),
        ev.AnnualMaxima(ev.datasets.portpirie()).fit(),
        ev.compare_distributions(ev.datasets.portpirie(), "gumbel"),
        ev.BlockMaxima(surge).fit(),
        ev.PeaksOverThreshold(surge).fit(),
        ev.Bulletin17C(ev.datasets.portpirie()).fit(),
        ev.extremal_index(surge),
        ev.extremal_index(surge, "runs"),
        ev.theta_by_level(surge),
        ev.choose_block_size(surge),
        ev.choose_threshold(surge),
        ev.local_dependence(surge),
        ev.clusters(surge),
        ev.compare_estimators(surge, ["runs"]),
        ev.mean_excess(surge),
        risk,
        risk.backtest(refit=500, progress=False),
    ]


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "api.md":
        return markdown
    parts = [markdown, "## Functions and models\n"]
    for name in ev.__all__:
        thing = getattr(ev, name)
        if inspect.ismodule(thing):
            parts += [_entry(f"{name}.{each}", getattr(thing, each), 3) for each in thing.__all__]
        elif inspect.isclass(thing) and issubclass(thing, Exception):
            parts.append(f"### {name}\n\n{inspect.getdoc(thing)}\n")
        else:
            parts += [_entry(name, thing, 3), *(_members(thing) if inspect.isclass(thing) else ())]
    parts.append("## Results\n")
    for kind in map(type, _results()):
        parts += [f"### {kind.__name__}\n\n```text\n{inspect.getdoc(kind)}\n```\n", *_members(kind)]
    return "\n".join(parts)
