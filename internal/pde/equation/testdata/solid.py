"""Solve the tests' two problems in three dimensions with FEniCS, in both orders, on a mesh of solid.geo.

The data are polynomials that both programs integrate exactly.
Usage: python3 solid.py solid.msh solid.json
"""

import json
import sys
from typing import Any

import dolfin as fe
import meshio

K = 1.7


class Part:
    """The mesh, with the measures of its named parts."""

    def __init__(self, path: str) -> None:
        file = meshio.read(path, "gmsh")
        self.tags = {name: int(tag) for name, (tag, _) in file.field_data.items()}
        tag_of = {}
        for block, tags in zip(file.cells, file.cell_data["gmsh:physical"], strict=True):
            tag_of.update({frozenset(nodes): int(tag) for nodes, tag in zip(block.data, tags, strict=True)})
        cells = file.get_cells_type("tetra")
        self.mesh, editor = fe.Mesh(), fe.MeshEditor()
        editor.open(self.mesh, "tetrahedron", 3, 3)
        editor.init_vertices(len(file.points))
        editor.init_cells(len(cells))
        for i, point in enumerate(file.points):
            editor.add_vertex(i, point)
        for i, cell in enumerate(cells):
            editor.add_cell(i, cell)
        editor.close()
        self.marks = {dimension: fe.MeshFunction("size_t", self.mesh, dimension, 0) for dimension in (2, 3)}
        for dimension, marks in self.marks.items():
            for entity in fe.entities(self.mesh, dimension):
                marks[entity] = tag_of.get(frozenset(entity.entities(0)), 0)

    def dx(self, name: str) -> Any:
        return fe.dx(self.tags[name], domain=self.mesh, subdomain_data=self.marks[3])

    def ds(self, name: str) -> Any:
        return fe.ds(self.tags[name], domain=self.mesh, subdomain_data=self.marks[2])

    def solve(self, space: Any, equation: Any, on_left: Any) -> list[float]:
        """Return the solution at the vertices, with the components running fastest."""
        u = fe.Function(space)
        given = fe.DirichletBC(space, fe.Expression(on_left, degree=2), self.marks[2], self.tags["left"])
        fe.solve(equation, u, given, solver_parameters={"linear_solver": "mumps", "symmetric": True})
        return list(u.compute_vertex_values().reshape(-1, self.mesh.num_vertices()).T.ravel())


def diffusion(part: Part, order: int) -> list[float]:
    space = fe.FunctionSpace(part.mesh, "CG", order)
    u, v, x = fe.TrialFunction(space), fe.TestFunction(space), fe.SpatialCoordinate(part.mesh)
    slopes = fe.dot(fe.grad(u), fe.grad(v))
    a = K * (1 + x[2]) * slopes * part.dx("steel") + (0.1 * slopes + 3 * u * v) * part.dx("rock")
    a += 5 * u * v * part.ds("hole")
    load = 2 * v * part.dx("rock") + 5 * K * v * part.ds("hole") - 0.5 * v * part.ds("right")
    return part.solve(space, a == load, "x[1] * x[2]")


def elasticity(part: Part, order: int) -> list[float]:
    space = fe.VectorFunctionSpace(part.mesh, "CG", order)
    u, v = fe.TrialFunction(space), fe.TestFunction(space)

    def energy(young: float, poisson: float) -> Any:
        strain = fe.sym(fe.grad(u))
        stress = young / (1 + poisson) * (strain + poisson / (1 - 2 * poisson) * fe.tr(strain) * fe.Identity(3))
        return fe.inner(stress, fe.grad(v))

    a = energy(200 * K, 0.3) * part.dx("steel") + energy(30, K / 10) * part.dx("rock")
    load = -2 * v[2] * part.dx("steel") + (K * v[0] + v[1]) * part.ds("right")
    load -= 3 * fe.dot(fe.FacetNormal(part.mesh), v) * part.ds("hole")
    return part.solve(space, a == load, ("x[1] * x[2] / 100", "0", "0"))


if __name__ == "__main__":
    solid = Part(sys.argv[1])
    result = {f.__name__: [f(solid, order) for order in (1, 2)] for f in (diffusion, elasticity)}
    with open(sys.argv[2], "w", encoding="utf-8") as out:
        json.dump(result, out)
