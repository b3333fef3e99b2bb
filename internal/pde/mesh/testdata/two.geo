// Two unit squares side by side. The meshes beside this file come from Gmsh 4.8.4:
//   gmsh -2 two.geo -format msh22 -o two22.msh      (and msh41; with -bin for two22bin.msh and two41bin.msh)
h = 0.6;
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {2, 0, 0, h};
Point(4) = {2, 1, 0, h}; Point(5) = {1, 1, 0, h}; Point(6) = {0, 1, 0, h};
Point(7) = {5, 5, 0, h}; // belongs to no triangle
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6};     Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2};  Plane Surface(2) = {2}; // clockwise
Physical Surface("steel", 1) = {1};
Physical Surface("Lötzinn 60", 2) = {2};
Physical Surface(9) = {1, 2};
Physical Curve("left", 1) = {6};
Physical Curve("bottom", 2) = {1, -2};
Physical Curve("joint", 3) = {7};
Physical Curve(4) = {3};
Physical Point("probe", 1) = {7};
