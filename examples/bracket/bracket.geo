// An angle bracket, in metres: a plate on the wall x = 0, and an arm with a hole for a pin.
// Mesh it with: gmsh -3 -bin bracket.geo
SetFactory("OpenCASCADE");
thickness = 0.01;  width = 0.04;  reach = 0.08;  height = 0.05;  fillet = 0.008;  hole = 0.007;
pinAt = reach - 0.016;

Point(1) = {0, 0, 0};
Point(2) = {reach, 0, 0};
Point(3) = {reach, 0, thickness};
Point(4) = {thickness + fillet, 0, thickness};
Point(5) = {thickness + fillet, 0, thickness + fillet};
Point(6) = {thickness, 0, thickness + fillet};
Point(7) = {thickness, 0, height};
Point(8) = {0, 0, height};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Circle(4) = {4, 5, 6};
Line(5) = {6, 7};  Line(6) = {7, 8};  Line(7) = {8, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Extrude {0, width, 0} { Surface{1}; }
Cylinder(2) = {pinAt, width / 2, -thickness, 0, 0, 3 * thickness, hole};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

e = 1e-5;
Physical Volume("aluminium") = {3};
Physical Surface("wall") = Surface In BoundingBox{-e, -e, -e, e, width + e, height + e};
Physical Surface("pin") = Surface In BoundingBox{pinAt - hole - e, e, -e, pinAt + hole + e, width - e, thickness + e};
Physical Surface("fillet") = Surface In BoundingBox{thickness - e, -e, thickness - e,
                                                    thickness + fillet + e, width + e, thickness + fillet + e};

// Small cells where the stress peaks.
Field[1] = MathEval;
Field[1].F = Sprintf("0.0028 + 0.25 * Sqrt((x - %g)^2 + (z - %g)^2)", thickness + 0.8 * fillet, thickness);
Background Field = 1;
Mesh.MeshSizeMax = 0.007;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
