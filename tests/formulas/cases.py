"""A table of covariates, and formulas that use everything that a stored formula may hold."""

import numpy as np
import pandas as pd

_RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "time": np.linspace(1900, 2020, 120),
        "x": _RNG.uniform(0.5, 2, 120),
        "year no": np.arange(120),
        "2m.temp": _RNG.normal(size=120),
        "m": _RNG.integers(1, 5, 120),
        "kind": _RNG.choice(["a", "b", "c"], 120),
        "site": _RNG.choice(["north", "south"], 120),
        "wet": _RNG.random(120) < 0.5,
        "date": pd.date_range("2000-01-01", periods=120, freq="MS"),
    }
)
NEW_ROWS = TABLE.iloc[[70, 5, 33]].assign(x=[0.9, 1.1, 1.7], time=[1950.5, 1999, 2003])

FORMULAS = [
    "~ time",
    "time + x + wet",
    "~ `year no` + `2m.temp`",
    "~ x * kind",
    "~ kind:site",
    "~ kind / x",
    "~ x %in% site",
    "~ (x + time + site) ** 2 - x:time",
    "~ 2.5:x + time",
    "~ {x + time / 100} + I(x ** 2) + I(-x ** -3 + 10 ** -2)",
    "~ I(`year no` // 10) + I(`year no` % 7) + I(m & 1) + np.left_shift(1, m)",
    "~ I(time > 1950) + I((x > 1) & ~(m == 2)) + I((x < 1) | wet)",
    "~ I((time - 1980) * (time >= 1980)) + I(2 * wet - 1)",
    """~ I(kind == 'a') + I(site != "north") + I(date > '2005-01-01')""",
    "~ log(x) + exp(x) + log10(time) + exp2(m) + exp10(x) + abs(x - 1)",
    "~ np.sin(2 * np.pi * time / 18.6) + np.maximum(time - 1960, 0) + np.sqrt(x)",
    "~ np.where(x > 1, time, np.e) + np.clip(x, 0.8, None) + np.round(x, decimals=1)",
    "~ np.clip(x, a_min=0.8, a_max=1.5) + np.logical_and(wet, x > 1) + np.gcd(m, 2)",
    "~ center(time) + scale(x) + standardize(`2m.temp`) + scale(m, center=2, scale=False)",
    "~ center(`year no`) + scale(`2m.temp`, ddof=0) + I(center(x) ** 2)",
    "~ Q('year no') + Q('2m.temp')",
    "~ poly(time, 3) + poly(x, degree=2, raw=True)",
    "~ poly(center(np.log(x)), 2):site",
    "~ center(poly(x, 2, raw=True)) + np.tanh(poly(time, 2))",
    "~ bs(time, df=5) + bs(`year no`, knots=[30.5], degree=1, extrapolation='clip'):x",
    "~ center(bs(time, df=4))",
    "~ cr(time, df=3, constraints='center') + cc(x, df=4, constraints='center')",
    "~ cs(time, knots=(1940, 1980), lower_bound=1890, constraints='center')",
    "~ C(m) + C(kind, levels=['c', 'a', 'b'])",
    "~ C(m, contr.sum) + C(kind, contr.treatment(base='b')) + C(site, contr.SAS)",
    "~ C(m, contr.poly) + C(kind, contr.helmert(scale=True)) + C(site, contr.diff)",
    "~ C(m, Treatment(3)) + C(kind, Sum) + C(site, contrasts=Helmert)",
    "~ C(kind, [[1, 0], [0, 1], [-1, -2]]) + C(m, contr.custom([[1], [2], [4], [8]]))",
    "~ C(`year no` // 40) + C(x > 1):time + C(np.where(wet, 5, 7))",
    "~ C(kind + site)",
    "~ x:hashed(`year no`, levels=2)",
]
