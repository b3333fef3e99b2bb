"""Time FEniCS on the preset and samples given as JSON on standard input.

Only assembling and solving are timed. The forms are compiled, the matrix is allocated
and the coefficients are evaluated beforehand.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import dolfin as df
import numpy as np


def coefficient(preset: str, centroids: Any, y: list[float]) -> Any:
    """The preset's field, or its diffusion coefficient, at the centroids."""
    x1, x2 = centroids.T
    if preset.startswith("cookies"):
        k = np.ones(len(x1))
        for d in range(9):
            radius = 1 / 8 if preset == "cookies" else (3 + y[9 + d]) / 24
            distance = np.hypot(x1 - (2 * (d % 3) + 1) / 6, x2 - (2 * (d // 3) + 1) / 6)
            k[distance < radius] = 0.6 + y[d] / 2
        return k
    a = np.zeros(len(x1))
    for m, value in enumerate(y, 1):
        mode = np.sin((m + 2) // 2 * np.pi * x1) * np.sin((m + 3) // 2 * np.pi * x2)
        a += 0.625 / m**2 * value * mode
    return np.exp(a) if preset == "lognormal" else 1 + a


def linear_solver(preset: str, a: Any, u: Any, boundary: Any) -> Callable[[], None]:
    """A function that solves a linear preset into u."""
    space = u.function_space()
    trial, test = df.TrialFunction(space), df.TestFunction(space)
    form = a * df.dot(df.grad(trial), df.grad(test))
    if preset == "convection":
        kappa, beta = 0.01, df.as_vector([1 - a, 1 - abs(a)])
        h, speed = df.CellDiameter(space.mesh()), df.sqrt(df.dot(beta, beta))
        peclet = speed * h / (2 * kappa)
        tau = df.conditional(
            df.lt(peclet, 0.01),
            h**2 / (4 * kappa) * (1 / 3 - peclet**2 / 45),
            h / (2 * speed) * ((1 + df.exp(-2 * peclet)) / (1 - df.exp(-2 * peclet)) - 1 / peclet),
        )
        form = kappa * df.dot(df.grad(trial), df.grad(test))
        test = test + tau * df.dot(beta, df.grad(test))
        form += df.dot(beta, df.grad(trial)) * test
    dx = df.dx(degree=1)
    assembler = df.SystemAssembler(form * dx, test * dx, [boundary])
    matrix, load = df.PETScMatrix(), df.PETScVector()

    def solve() -> None:
        assembler.assemble(matrix, load)
        df.solve(matrix, u.vector(), load)

    return solve


def newton_solver(a: Any, u: Any, boundary: Any) -> Callable[[], None]:
    """A function that solves the nonlinear preset into u, from the solution at y = 0."""
    test = df.TestFunction(u.function_space())
    residual = ((a / 10 + u) ** 2 * df.dot(df.grad(u), df.grad(test)) - test) * df.dx
    problem = df.NonlinearVariationalProblem(residual, u, boundary, df.derivative(residual, u))
    solver = df.NonlinearVariationalSolver(problem)
    a.vector()[:] = 1.0
    u.vector()[:] = 0.4
    boundary.apply(u.vector())
    solver.solve()
    centre = u.vector().get_local()

    def solve() -> None:
        u.vector()[:] = centre
        solver.solve()

    return solve


def main() -> None:
    job = json.load(sys.stdin)
    preset = job["preset"]
    df.set_log_level(df.LogLevel.ERROR)
    mesh = df.UnitSquareMesh(job["mesh"], job["mesh"])
    space, cells = df.FunctionSpace(mesh, "P", 1), df.FunctionSpace(mesh, "DG", 0)
    a, u = df.Function(cells), df.Function(space)
    boundary = df.DirichletBC(space, df.Constant(0), "on_boundary")
    if preset == "nonlinear":
        solve = newton_solver(a, u, boundary)
    else:
        solve = linear_solver(preset, a, u, boundary)
    times, sums = [], []
    for y in job["y"]:
        a.vector()[:] = coefficient(preset, cells.tabulate_dof_coordinates(), y)
        start = time.process_time()
        solve()
        times.append(time.process_time() - start)
        sums.append(u.vector().sum())
    print(json.dumps({"seconds": statistics.median(times), "sum": sums[0]}))


if __name__ == "__main__":
    main()
