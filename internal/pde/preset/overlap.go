package preset

import "math"

// overlap measures how much of a triangle lies in discs about one centre.
//
// The triangle is the signed sum of the three triangles that its edges span with the
// centre. The disc covers each of these up to the edge where that is inside the
// disc, and in a sector where it is not.
type overlap struct {
	edges             [3]edge
	area              float64
	nearest, farthest float64 // the triangle's distances from the centre
}

// edge runs from one position to another along a line that passes the centre at a
// signed distance. Positions count from the line's nearest point.
type edge struct{ distance, from, to float64 }

func newOverlap(corners [3][2]float64, centre [2]float64) overlap {
	o := overlap{nearest: math.Inf(1)}
	surrounds := true
	for i, p := range corners {
		q := corners[(i+1)%3]
		x, y, dx, dy := p[0]-centre[0], p[1]-centre[1], q[0]-p[0], q[1]-p[1]
		length := math.Hypot(dx, dy)
		e := edge{distance: (x*dy - y*dx) / length, from: (x*dx + y*dy) / length}
		e.to = e.from + length
		o.edges[i] = e
		o.area += e.distance * length / 2
		o.nearest = min(o.nearest, math.Hypot(e.distance, min(max(0, e.from), e.to)))
		o.farthest = max(o.farthest, math.Hypot(x, y))
		surrounds = surrounds && e.distance >= 0
	}
	if surrounds {
		o.nearest = 0
	}
	return o
}

// fraction is the share of the triangle within radius of the centre.
func (o *overlap) fraction(radius float64) float64 {
	if radius >= o.farthest {
		return 1
	}
	if radius <= o.nearest {
		return 0
	}
	return o.cut(radius)
}

func (o *overlap) cut(radius float64) float64 {
	straight := 0.0
	// Multiplying the sectors as complex numbers adds their angles, with one arctangent.
	// That loses whole turns, so a triangle that surrounds the centre adds them one by one.
	turn := complex(1, 0)
	angle := 0.0
	sector := func(d, from, to float64) {
		if z := complex(d*d+from*to, d*(to-from)); o.nearest > radius/2 {
			turn *= z
		} else {
			angle += math.Atan2(imag(z), real(z))
		}
	}
	for _, e := range &o.edges {
		square := radius*radius - e.distance*e.distance
		if square <= 0 {
			sector(e.distance, e.from, e.to)
			continue
		}
		half := math.Sqrt(square)
		enter, leave := e.from, e.to
		if enter < -half {
			enter = min(-half, e.to)
			sector(e.distance, e.from, enter)
		}
		if leave > half {
			leave = max(half, e.from)
			sector(e.distance, leave, e.to)
		}
		straight += e.distance * (leave - enter)
	}
	angle += math.Atan2(imag(turn), real(turn))
	return (straight + radius*radius*angle) / (2 * o.area)
}
