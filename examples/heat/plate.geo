// Cross-section of a cold plate, in metres: a copper heat spreader set into a
// cast aluminium body with three coolant channels. A power module sits on the copper.
//
// After a change, make the mesh again with: gmsh -2 plate.geo

mm = 0.001;
coarse = 1.4 * mm;
fine = 0.6 * mm;

// The outline, 60 mm by 20 mm.
Point(1) = {0, 0, 0, coarse};
Point(2) = {60 * mm, 0, 0, coarse};
Point(3) = {60 * mm, 20 * mm, 0, coarse};
Point(4) = {45 * mm, 20 * mm, 0, fine};
Point(5) = {36 * mm, 20 * mm, 0, fine};
Point(6) = {24 * mm, 20 * mm, 0, fine};
Point(7) = {15 * mm, 20 * mm, 0, fine};
Point(8) = {0, 20 * mm, 0, coarse};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor

// The spreader's underside. Both surfaces use these lines, so they share their nodes.
Point(9) = {15 * mm, 15 * mm, 0, coarse};
Point(10) = {45 * mm, 15 * mm, 0, coarse};
Line(9) = {7, 9};
Line(10) = {9, 10};
Line(11) = {10, 4};

// The channels, 6 mm across.
For i In {1:3}
  x = (18 * i - 6) * mm;
  n = 100 * i;
  Point(n) = {x, 6 * mm, 0, fine};
  Point(n + 1) = {x + 3 * mm, 6 * mm, 0, fine};
  Point(n + 2) = {x - 3 * mm, 6 * mm, 0, fine};
  Circle(n + 1) = {n + 1, n, n + 2};
  Circle(n + 2) = {n + 2, n, n + 1};
  Curve Loop(n) = {n + 1, n + 2};
EndFor

Curve Loop(1) = {1, 2, 3, -11, -10, -9, 7, 8};
Plane Surface(1) = {1, 100, 200, 300};
Curve Loop(2) = {4, 5, 6, 9, 10, 11};
Plane Surface(2) = {2};

// The names that pipeline.yaml uses.
Physical Surface("aluminium") = {1};
Physical Surface("copper") = {2};
Physical Curve("module") = {5};
Physical Curve("channels") = {101, 102, 201, 202, 301, 302};
