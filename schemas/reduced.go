package schemas

// ReducedSpan is the solutions within whose span a reduced model solves.
type ReducedSpan struct {
	Position []int64 `column:"position" doc:"The solution's place among those that are fitted, from 0."`
	Weight   Lists   `column:"weight" doc:"Its product with a reduced solution's coordinates is this solution's weight in it."`
}

func (*ReducedSpan) schema() (string, int) { return "reduced-span", 1 }

// ReducedSystems is the pieces that a reduced model's systems are combined from.
type ReducedSystems struct {
	Lifts     int       `meta:"lifts"`
	Rows      int       `meta:"rows"`
	Symmetric bool      `meta:"symmetric"`
	Sites     [][]int32 `meta:"sites"`
	Projector Lists     `column:"projector" doc:"Its product with the equation's data at the metadata's vmcpipe.sites is the piece's weight."`
	System    Lists     `column:"system" doc:"The piece's boundary values, matrix and load, projected and packed."`
}

func (*ReducedSystems) schema() (string, int) { return "reduced-systems", 1 }

// Combinations are virtual samples: points whose solutions are weighted sums of true ones.
type Combinations struct {
	Points
	Combination Lists `column:"combination" doc:"The weight of each solution in the reduced span."`
}

func (*Combinations) schema() (string, int) { return "combinations", 1 }
