"""How many solves OpenTURNS's subset sampling needs on the four published problems.

Its sample size grows until the RMS error over 20 seeds is within 10%.

Usage: python3 bench/questions/subset.py
"""

import math
import statistics

import openturns as ot

SEEDS = 20
WANTED_ERROR = 0.1
SIZES = [1000, 2000, 4000, 8000, 16000, 32000]
BLOCK = 1000

PROBLEMS: list[tuple[str, list[ot.Distribution], str, float]] = [
    (
        "four-branch",
        [ot.Normal()] * 2,
        "min(3 + 0.1*(x1-x2)^2 - abs(x1+x2)/sqrt(2), 7/sqrt(2) - abs(x1-x2))",
        2.2228e-3,
    ),
    (
        "RP14",
        [
            ot.Uniform(70, 80),
            ot.Normal(39, 0.1),
            ot.GumbelMuSigma(1500, 350).getDistribution(),
            ot.Normal(400, 0.1),
            ot.Normal(250000, 35000),
        ],
        "x1 - 32/(pi_*x2^3) * sqrt(x3^2*x4^2/16 + x5^2)",
        7.71e-4,
    ),
    ("RP28", [ot.Normal(78064, 11710), ot.Normal(0.0104, 0.00156)], "x1*x2 - 146.14", 1.453e-7),
    ("RP107", [ot.Normal()] * 10, "5*sqrt(10) - (x1+x2+x3+x4+x5+x6+x7+x8+x9+x10)", 2.8665e-7),
]


def estimate(marginals: list[ot.Distribution], formula: str, size: int, seed: int) -> tuple[float, int]:
    """Give the probability and the solves, with so many samples at each level."""
    ot.RandomGenerator.SetSeed(seed)
    margin = ot.SymbolicFunction([f"x{i + 1}" for i in range(len(marginals))], [formula])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.ComposedDistribution(marginals)))
    sampling = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Less(), 0))
    sampling.setBlockSize(BLOCK)
    sampling.setMaximumOuterSampling(size // BLOCK)
    sampling.run()
    return sampling.getResult().getProbabilityEstimate(), size * sampling.getStepsNumber()


def main() -> None:
    print("OpenTURNS", ot.__version__)
    for name, marginals, formula, truth in PROBLEMS:
        for size in SIZES:
            runs = [estimate(marginals, formula, size, seed) for seed in range(SEEDS)]
            error = math.sqrt(statistics.mean((probability / truth - 1) ** 2 for probability, _ in runs))
            if error <= WANTED_ERROR:
                break
        solves = statistics.median(count for _, count in runs)
        print(f"{name}: {solves:.0f} solves, RMS error {error:.1%}", flush=True)


if __name__ == "__main__":
    main()
