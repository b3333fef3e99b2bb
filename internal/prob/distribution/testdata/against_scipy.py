"""Reads distributions as JSON, and prints for each how far its quantiles, moments and polynomials are from SciPy's."""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special, stats

DEGREE = 20


def tails(case: Any, below: Any, above: Any) -> Any:
    """The values that have the given probabilities below and above them."""
    s, family = case["Settings"], case["Family"]
    lo, hi, shift = s.get("min", -np.inf), s.get("max", np.inf), s.get("shift", 0)
    if family == "normal" and lo > s["mean"]:  # in logarithms, since the tail's probability may underflow
        first, last = (special.log_ndtr((s["mean"] - end) / s["std"]) for end in (lo, hi))
        return s["mean"] - s["std"] * special.ndtri_exp(first + np.log(above + below * np.exp(last - first)))
    laws: dict[str, Callable[[], Any]] = {
        "normal": lambda: stats.norm(s["mean"], s["std"]),
        "lognormal": lambda: stats.lognorm(s["sigma"], shift, np.exp(s["mu"])),
        "exponential": lambda: stats.expon(shift, 1 / s["rate"]),
        "gamma": lambda: stats.gamma(s["shape"], shift, s["scale"]),
        "weibull": lambda: stats.weibull_min(s["shape"], shift, s["scale"]),
        "gumbel": lambda: stats.gumbel_r(s["location"], s["scale"]),
    }
    law = laws[family]()
    lower, upper = above * law.cdf(lo) + below * law.cdf(hi), above * law.sf(lo) + below * law.sf(hi)
    from_above = law.isf(upper)
    if family == "weibull":  # older versions of SciPy take these two from 1 − p
        from_above = shift + s["scale"] * stats.expon.isf(upper) ** (1 / s["shape"])
    if family == "lognormal":
        from_above = shift + np.exp(stats.norm(s["mu"], s["sigma"]).isf(upper))
    return np.where(lower < 0.5, law.ppf(lower), from_above)


def reference(case: Any, u: Any) -> tuple[Any, Any, Any]:
    """The quantiles at u, and the nodes and weights of a quadrature."""
    s, family = case["Settings"], case["Family"]
    if family == "triangular":
        law = stats.triang((s["mode"] - s["min"]) / (s["max"] - s["min"]), s["min"], s["max"] - s["min"])
        x, w = special.roots_sh_legendre(40)
        y = np.concatenate([end + x * (s["mode"] - end) for end in (s["min"], s["max"])])
        return law.ppf(u), y, law.pdf(y) * np.concatenate([w * abs(s["mode"] - end) for end in (s["min"], s["max"])])
    if family == "integer":
        law, y = stats.randint(s["min"], s["max"] + 1), np.arange(s["min"], s["max"] + 1)
        return law.ppf(u), y, law.pmf(y)
    if family in ("discrete", "data"):
        y, p = np.array(case["Values"], float), np.array(case["Weights"]) / np.sum(case["Weights"])
        if family == "discrete":
            return y[stats.rv_discrete(values=(range(len(y)), p)).ppf(u).astype(int)], y, p
        kernels, (x, w) = stats.norm(y, s["bandwidth"]), special.roots_hermitenorm(40)

        def excess(value: float, level: float) -> Any:
            return p @ kernels.cdf(value) - level if level < 0.5 else 1 - level - p @ kernels.sf(value)

        ends = y.min() - 10 * s["bandwidth"], y.max() + 10 * s["bandwidth"]
        quantiles = np.array([optimize.brentq(excess, *ends, args=(level,), xtol=1e-14) for level in u])
        return quantiles, np.add.outer(y, s["bandwidth"] * x).ravel(), np.outer(p, w / w.sum()).ravel()
    scores = np.arange(-20, 20, 1 / 64)
    nodes = tails(case, stats.norm.cdf(scores), stats.norm.sf(scores))
    return tails(case, u, 1 - u), nodes, stats.norm.pdf(scores) / 64


def errors(case: Any) -> dict[str, float]:
    quantiles, y, w = reference(case, np.array(case["Levels"]))
    mean = w @ y
    std = np.sqrt(w @ (y - mean) ** 2)
    b = case["Basis"]
    x = np.log(y - b["Origin"]) if b["Log"] else (y - b["Origin"]) ** (1 / max(b["Root"], 1))
    z = (x - b["Shift"]) / b["Scale"]
    p = [0 * z, np.sqrt(w)]
    for k in range(min(len(b["A"]) - 1, DEGREE)):
        p.append(((z - b["A"][k]) * p[-1] - b["B"][k] * p[-2]) / b["B"][k + 1])
    gram = np.array(p[1:]) @ np.array(p[1:]).T
    return {
        "quantiles": np.max(np.abs(case["Quantiles"] - quantiles) / np.maximum(np.abs(quantiles), 1e-4 * std)),
        "mean": abs(case["Mean"] - mean) / std,
        "std": abs(case["Std"] / std - 1),
        "orthonormality": np.max(np.abs(gram - np.eye(len(gram)))),
    }


with np.errstate(all="ignore"):
    results = [errors(case) for case in json.load(sys.stdin)]
json.dump([{key: float(np.nan_to_num(e, nan=1)) for key, e in result.items()} for result in results], sys.stdout)
