// Two regions with a slanted joint, and a hole. part.msh comes from: gmsh -2 part.geo
h = 0.25;
Point(1) = {0, 0, 0, h}; Point(2) = {0.8, 0, 0, h}; Point(3) = {2, 0, 0, h};
Point(4) = {2, 1, 0, h}; Point(5) = {1.1, 1, 0, h}; Point(6) = {0, 1, 0, h};
Point(7) = {1.5, 0.5, 0, h}; Point(8) = {1.7, 0.5, 0, h/2}; Point(9) = {1.3, 0.5, 0, h/2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Circle(8) = {8, 7, 9}; Circle(9) = {9, 7, 8};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Curve Loop(3) = {8, 9}; Plane Surface(2) = {2, 3};
Physical Surface("steel") = {1};
Physical Surface("rock") = {2};
Physical Curve("left") = {6};
Physical Curve("bottom") = {1, 2};
Physical Curve("top") = {4, 5};
Physical Curve("hole") = {8, 9};
