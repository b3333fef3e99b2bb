"""Compare vmcpipe's methods with OpenTURNS and scikit-learn on the same points.

    go run ./bench/functions -save DIR -seeds 5
    python3 bench/functions/compare.py DIR bin/vmcpipe:best bin/vmcpipe:auto chaos kriging scikit-learn

Prints each model's RMS error on fresh points over the function's standard deviation: the median over the seeds.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot
from numpy.typing import NDArray
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

Array = NDArray[np.float64]
Parameter = dict[str, Any]

MOST_TERMS = 1500  # that a sparse chaos chooses from
MOST_DEGREE = 12
LENGTHS = (1e-2, 1e3)  # the bounds of a kernel's, in standard deviations
START_LENGTH = 3.0
NUGGET = 1e-10

# The settings that are left out of the saved parameters when they are 0.
SETTINGS = {"uniform": ("min", "max"), "normal": ("mean", "std"), "lognormal": ("mu", "sigma")}


def vmcpipe(model: str, parameters: list[Parameter], y: Array, u: Array, at: Array) -> Array:
    program, method = model.rsplit(":", 1)
    stages = {
        "runs": {"kind": "import", "file": "runs.npz"},
        "fit": {"kind": "reconstruct", "from": "runs", "method": method},
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "runs.npz", y=y, u=u[:, None])
        np.savez(folder / "at.npz", y=at)
        (folder / "pipeline.yaml").write_text(json.dumps({"version": 1, "parameters": parameters, "stages": stages}))
        predict = ["predict", "pipeline.yaml", "fit", "--at", "at.npz", "-o", "predicted.npz"]
        for arguments in (["run", "pipeline.yaml"], predict):
            subprocess.run([Path(program).resolve(), *arguments], cwd=folder, check=True, capture_output=True)
        return np.array(np.load(folder / "predicted.npz")["u"]).ravel()


def standard(parameters: list[Parameter], y: Array) -> Array:
    """Each column as a uniform or normal variable of mean 0 and variance 1, as vmcpipe's own models see it."""
    columns = []
    for p, column in zip(parameters, y.T, strict=True):
        if p["distribution"] == "uniform":
            columns.append((column - (p["min"] + p["max"]) / 2) / (p["max"] - p["min"]) * np.sqrt(12))
        elif p["distribution"] == "normal":
            columns.append((column - p["mean"]) / p["std"])
        else:
            columns.append((np.log(column) - p["mu"]) / p["sigma"])
    return np.array(columns).T


def chaos(parameters: list[Parameter], z: Array, u: Array, at: Array) -> Array:
    """LARS with the corrected leave-one-out error, which also chooses the degree."""
    laws = [ot.Uniform(-(3**0.5), 3**0.5) if p["distribution"] == "uniform" else ot.Normal() for p in parameters]
    basis = ot.OrthogonalProductPolynomialFactory([ot.StandardDistributionPolynomialFactory(law) for law in laws])
    results = []
    for degree in range(1, MOST_DEGREE + 1):
        terms = basis.getEnumerateFunction().getStrataCumulatedCardinal(degree)
        if terms > MOST_TERMS:
            break
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        strategies = ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
        algorithm = ot.FunctionalChaosAlgorithm(z, u[:, None], ot.ComposedDistribution(laws), *strategies)
        algorithm.run()
        results.append(algorithm.getResult())
    best = min(results, key=lambda result: float(result.getRelativeErrors()[0]))
    return np.array(best.getMetaModel()(at)).ravel()


def kriging(parameters: list[Parameter], z: Array, u: Array, at: Array) -> Array:
    """Matérn 5/2 with a length for each input, about a constant."""
    inputs = len(parameters)
    covariance = ot.MaternModel([START_LENGTH] * inputs, [1.0], 2.5)
    covariance.setNuggetFactor(NUGGET)
    algorithm = ot.KrigingAlgorithm(z, u[:, None], covariance, ot.ConstantBasisFactory(inputs).build())
    algorithm.setOptimizationBounds(ot.Interval([LENGTHS[0]] * inputs, [LENGTHS[1]] * inputs))
    algorithm.run()
    return np.array(algorithm.getResult().getMetaModel()(at)).ravel()


def scikit_learn(parameters: list[Parameter], z: Array, u: Array, at: Array) -> Array:
    """Matérn 5/2 with a length for each input, and noise."""
    signal = kernels.ConstantKernel(1.0, (1e-3, 1e8)) * kernels.Matern([START_LENGTH] * len(parameters), LENGTHS, 2.5)
    process = GaussianProcessRegressor(signal + kernels.WhiteKernel(1e-4, (NUGGET, 1.0)))
    return np.array(process.fit(z, u).predict(at))


PEERS = {"chaos": chaos, "kriging": kriging, "scikit-learn": scikit_learn}


def predict(model: str, parameters: list[Parameter], y: Array, u: Array, at: Array) -> Array:
    if model not in PEERS:
        return vmcpipe(model, parameters, y, u, at)
    scaled = PEERS[model](parameters, standard(parameters, y), (u - u.mean()) / u.std(), standard(parameters, at))
    return np.array(u.mean() + u.std() * scaled)


def median_error(model: str, saved: dict[str, Any]) -> float:
    parameters = [dict.fromkeys(SETTINGS[p["distribution"]], 0) | p for p in saved["parameters"]]
    at, truth = np.reshape(saved["test"]["y"], (-1, len(parameters))), np.array(saved["test"]["u"])
    errors = []
    for train in saved["train"]:
        y, u = np.reshape(train["y"], (-1, len(parameters))), np.array(train["u"])
        errors.append(np.sqrt(np.mean((predict(model, parameters, y, u, at) - truth) ** 2)) / truth.std())
    return float(np.median(errors))


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    ot.Log.Show(ot.Log.NONE)
    folder, *models = sys.argv[1:]
    print_row("function", *models)
    print_row(*["---"] * (len(models) + 1))
    rows = []
    for path in sorted(Path(folder).glob("*.json")):
        saved = json.loads(path.read_text())
        rows.append([median_error(model, saved) for model in models])
        print_row(path.stem, *(f"{error:.1e}" for error in rows[-1]))
    print_row("geometric mean", *(f"{error:.1e}" for error in np.exp(np.log(rows).mean(axis=0))))


if __name__ == "__main__":
    main()
