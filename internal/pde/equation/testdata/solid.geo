// A block of two materials, with a hole through one. Mesh it with: gmsh -3 solid.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
Cylinder(3) = {1.5, 0.5, -1, 0, 0, 3, 0.25};
BooleanDifference{ Volume{2}; Delete; }{ Volume{3}; Delete; }
Coherence;
e = 1e-4;
Physical Volume("steel") = {1};
Physical Volume("rock") = {2};
Physical Surface("left") = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1 + e};
Physical Surface("right") = Surface In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, 1 + e};
Physical Surface("hole") = Surface In BoundingBox{1.1, 0.1, -e, 1.9, 0.9, 1 + e};
Mesh.MeshSizeMin = 0.6;
Mesh.MeshSizeMax = 0.6;
