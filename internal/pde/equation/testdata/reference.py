"""Solve the tests' mixed problem with FEniCS, on a mesh of part.geo.

Usage: python3 reference.py part.msh fenics.json
"""

import json
import math
import sys
from typing import Any

import dolfin as fe
import meshio

# k, q, y1, y2
SAMPLES = [[0.05, 1.0, 0.3, -1.2], [0.002, -2.5, -0.9, 0.4]]


def read(path: str) -> tuple[Any, dict[frozenset[int], str]]:
    """Return the mesh, and the name of each triangle and edge by its vertices."""
    file = meshio.read(path, "gmsh")
    names = {(dim, tag): name for name, (tag, dim) in file.field_data.items()}
    parts = {}
    for block, tags in zip(file.cells, file.cell_data["gmsh:physical"], strict=True):
        for vertices, tag in zip(block.data, tags, strict=True):
            parts[frozenset(vertices)] = names[len(vertices) - 1, tag]
    triangles = file.get_cells_type("triangle")
    mesh, editor = fe.Mesh(), fe.MeshEditor()
    editor.open(mesh, "triangle", 2, 2)
    editor.init_vertices(len(file.points))
    editor.init_cells(len(triangles))
    for i, point in enumerate(file.points):
        editor.add_vertex(i, point[:2])
    for i, triangle in enumerate(triangles):
        editor.add_cell(i, triangle)
    editor.close()
    return mesh, parts


def solve(path: str, sample: list[float], convection: bool) -> list[float]:
    """Return the solution at the vertices."""
    mesh, parts = read(path)
    k, q, y1, y2 = sample

    def field(x: Any) -> float:
        modes = [math.sin(m * x[0]) * math.cos(x[1]) / m for m in (1, 2)]
        return float(-3 + x[1] / 2 + modes[0] * y1 + modes[1] * y2)

    cellwise = fe.FunctionSpace(mesh, "DG", 0)
    kappa, f, b1, b2, tau = (fe.Function(cellwise) for _ in range(5))
    for cell in fe.cells(mesh):
        x = cell.midpoint()
        steel = parts[frozenset(cell.entities(0))] == "steel"
        c = k * (1 + x[0] * x[1]) if steel else math.exp(field(x))
        beta = (1 + x[1] * y1, field(x) / 4)
        speed, h = math.hypot(*beta), cell.h()
        peclet = speed * h / (2 * c)
        stabilisation = h / (2 * speed) * (1 / math.tanh(peclet) - 1 / peclet)
        values = (c, 0 if steel else q * math.sin(3 * x[0]), *beta, stabilisation)
        for function, value in zip((kappa, f, b1, b2, tau), values, strict=True):
            function.vector()[cellwise.dofmap().cell_dofs(cell.index())] = value

    space = fe.FunctionSpace(mesh, "CG", 1)
    dof = fe.vertex_to_dof_map(space)
    marks = fe.MeshFunction("size_t", mesh, 1, 0)
    flux = fe.Function(fe.FunctionSpace(mesh, "CR", 1))  # one value per edge
    given: dict[int, dict[str, float]] = {}
    for edge in fe.edges(mesh):
        name, x = parts.get(frozenset(edge.entities(0))), edge.midpoint()
        if name in ("top", "hole"):
            marks[edge] = 1
            at = flux.function_space().dofmap().entity_dofs(mesh, 1, [edge.index()])
            flux.vector()[at] = (x[0] ** 2 + field(x)) / 10 if name == "top" else -0.2
        elif name in ("left", "bottom"):
            for vertex in fe.vertices(edge):
                x = vertex.point()
                value = q * x[1] + field(x) if name == "left" else math.cos(x[0])
                given.setdefault(dof[vertex.index()], {})[name] = value

    u, v = fe.TrialFunction(space), fe.TestFunction(space)
    a, test = kappa * fe.dot(fe.grad(u), fe.grad(v)), v
    if convection:
        velocity = fe.as_vector((b1, b2))
        test = v + tau * fe.dot(velocity, fe.grad(v))
        a += fe.dot(velocity, fe.grad(u)) * test
    # A rule of degree 1 is the midpoint rule.
    ds = fe.ds(1, subdomain_data=marks, degree=1)
    matrix = fe.assemble(a * fe.dx)
    load = fe.assemble(f * test * fe.dx + flux * v * ds)
    matrix.ident(list(given))
    load[list(given)] = [sum(at.values()) / len(at) for at in given.values()]
    solution = fe.Function(space)
    fe.solve(matrix, solution.vector(), load, "lu")
    return [float(value) for value in solution.compute_vertex_values(mesh)]


if __name__ == "__main__":
    result = {
        "samples": SAMPLES,
        "diffusion": [solve(sys.argv[1], s, False) for s in SAMPLES],
        "convection": [solve(sys.argv[1], s, True) for s in SAMPLES],
    }
    with open(sys.argv[2], "w", encoding="utf-8") as out:
        json.dump(result, out)
