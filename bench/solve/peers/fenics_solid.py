"""Time FEniCS on the problem of the unit cube and the samples given as JSON on standard input.

Only assembling and solving are timed, with the fastest of several linear solvers. The forms are compiled, the matrix
is allocated and the coefficient is evaluated beforehand; a direct solver keeps its analysis.
"""

import json
import sys
import time
from typing import Any

import dolfin as df
import numpy as np

TOLERANCE = 1e-10  # of the preconditioned residual, as ours
SAMPLES = 2  # after one that is not timed


def coefficient(points: Any, y: list[float]) -> Any:
    field = np.zeros(len(points))
    for m, value in enumerate(y, 1):
        waves = [np.sin((m + 2 + axis) // 3 * np.pi * points[:, axis]) for axis in range(3)]
        field += 0.625 / m**2 * value * np.prod(waves, axis=0)
    return np.exp(field)


def diffusion(mesh: Any) -> tuple[Any, Any, Any]:
    """The coefficient, the solution and the assembler."""
    space = df.FunctionSpace(mesh, "CG", 1)
    k = df.Function(df.FunctionSpace(mesh, "DG", 0))
    u, v = df.TrialFunction(space), df.TestFunction(space)
    given = df.DirichletBC(space, 0, "on_boundary")
    return k, df.Function(space), df.SystemAssembler(k * df.dot(df.grad(u), df.grad(v)) * df.dx, v * df.dx, given)


def elasticity(mesh: Any) -> tuple[Any, Any, Any]:
    space = df.VectorFunctionSpace(mesh, "CG", 2)
    young = df.Function(df.FunctionSpace(mesh, "CG", 2))
    u, v = df.TrialFunction(space), df.TestFunction(space)
    strain = df.sym(df.grad(u))
    stress = young / 1.3 * (strain + 0.75 * df.tr(strain) * df.Identity(3))
    given = df.DirichletBC(space, (0, 0, 0), "near(x[0], 0)")
    form = df.inner(stress, df.grad(v)) * df.dx(degree=2)
    return young, df.Function(space), df.SystemAssembler(form, -v[2] * df.dx, given)


def rigid_motions(space: Any) -> Any:
    motions = ["1, 0, 0", "0, 1, 0", "0, 0, 1", "-x[1], x[0], 0", "0, -x[2], x[1]", "x[2], 0, -x[0]"]
    vectors = [df.interpolate(df.Expression(motion.split(", "), degree=1), space).vector() for motion in motions]
    basis = df.VectorSpaceBasis(vectors)
    basis.orthonormalize()
    return basis


def linear_solver(method: str) -> Any:
    if method == "mumps":
        df.PETScOptions.set("direct_pc_type", "cholesky")
        solver = df.PETScLUSolver(method)
        solver.set_options_prefix("direct_")
        solver.set_from_options()
        return solver
    solver = df.PETScKrylovSolver("cg", method)
    solver.parameters["relative_tolerance"] = TOLERANCE
    solver.parameters["absolute_tolerance"] = 0.0
    solver.parameters["maximum_iterations"] = 2000
    return solver


def main() -> None:
    job = json.load(sys.stdin)
    df.set_log_level(df.LogLevel.ERROR)
    df.parameters["form_compiler"]["cpp_optimize_flags"] = "-O3 -march=native"
    is_elastic = job["solid"] == "elasticity"
    k, u, assembler = (elasticity if is_elastic else diffusion)(df.UnitCubeMesh(*[job["mesh"]] * 3))
    points = k.function_space().tabulate_dof_coordinates()
    matrix, load = df.PETScMatrix(), df.PETScVector()
    assembler.assemble(matrix, load)
    if is_elastic:
        matrix.set_near_nullspace(rigid_motions(u.function_space()))
    results: list[dict[str, Any]] = []
    for method in ("icc", "petsc_amg", "mumps") + (() if is_elastic else ("hypre_amg",)):
        solver = linear_solver(method)
        times = []
        for y in reversed(job["y"][: SAMPLES + 1]):
            k.vector().set_local(coefficient(points, y))
            start = time.process_time()
            assembler.assemble(matrix, load)
            solver.set_operator(matrix)
            solver.solve(u.vector(), load)
            times.append(time.process_time() - start)
        print(f"FEniCS, {job['solid']}, {method}: {min(times[1:]):.3f} s", file=sys.stderr)
        results.append({"seconds": min(times[1:]), "sum": u.vector().sum(), "method": method})
    print(json.dumps(min(results, key=lambda result: float(result["seconds"]))))


main()
