package report

import (
	"fmt"
	"slices"
	"strings"

	"vmcpipe/internal/base/wording"
)

// The graph is drawn like a history of commits: a row per stage, and a lane down the side for each
// result that a later stage still has to read. That reads at any width and breaks across pages.
const (
	maxStages = 300
	maxLanes  = 10
	maxListed = 3 // of a stage's inputs and objects
	// In CSS pixels.
	laneWidth = 14
	nodeDepth = 22
)

type stageRow struct {
	Name, Kind, Time, Reads string
	Objects                 []object
	MoreObjects             string
	Width, X, Y             int
	// Through are the lanes that pass the row, and Joins the curves that end at its node.
	Through []int
	Joins   string
	Feeds   bool
}

type object struct{ Hash, Short string }

func drawGraph(s *section, stages []Stage) {
	if len(stages) == 0 {
		return
	}
	s.note("Each stage reads those that lead to it from above. " +
		"Its objects are named in the store by their SHA-256 hashes, shortened here.")
	order, parents := sortStages(stages[:min(len(stages), maxStages)])
	rows, lanes := layOut(parents)
	for i, stage := range order {
		row := &rows[i]
		row.Width = lanes * laneWidth
		row.Name, row.Kind, row.Time = name(stage.Name), name(stage.Kind), duration(stage.Seconds)
		var reads []string
		for _, need := range stage.Needs[:min(len(stage.Needs), maxListed)] {
			reads = append(reads, name(need))
		}
		row.Reads = strings.Join(reads, ", ")
		if len(stage.Needs) > maxListed {
			row.Reads += " and " + wording.Count(len(stage.Needs)-maxListed) + " more"
		}
		for _, hash := range stage.Objects[:min(len(stage.Objects), maxListed)] {
			row.Objects = append(row.Objects, object{name(hash), strings.TrimSuffix(clip(hash, 13), "…")})
		}
		if len(stage.Objects) > maxListed {
			row.MoreObjects = "and " + wording.Count(len(stage.Objects)-maxListed) + " more"
		}
		s.add("stage", row)
	}
	s.Cut = s.Cut || len(stages) > maxStages
}

// sortStages puts each stage after those that it needs. It lists their positions, leaving out those
// that it also reaches through another.
func sortStages(stages []Stage) (order []Stage, parents [][]int) {
	byName, read := map[string]Stage{}, map[string]bool{}
	for _, stage := range stages {
		byName[stage.Name] = stage
		for _, need := range stage.Needs {
			read[need] = true
		}
	}
	position := map[string]int{} // −1 while a stage is being visited
	var ancestors [][maxStages]bool
	var visit func(Stage)
	visit = func(stage Stage) {
		if _, seen := position[stage.Name]; seen {
			return
		}
		position[stage.Name] = -1
		var direct []int
		var above [maxStages]bool
		for _, need := range stage.Needs {
			parent, known := byName[need]
			if !known {
				continue
			}
			visit(parent)
			if position[need] >= 0 {
				direct = append(direct, position[need])
				for i, is := range &ancestors[position[need]] {
					above[i] = above[i] || is
				}
			}
		}
		slices.Sort(direct)
		direct = slices.DeleteFunc(slices.Compact(direct), func(p int) bool { return above[p] })
		for _, p := range direct {
			above[p] = true
		}
		position[stage.Name] = len(order)
		order, parents, ancestors = append(order, stage), append(parents, direct), append(ancestors, above)
	}
	// Starting from the final results keeps each chain of stages together.
	for _, stage := range stages {
		if !read[stage.Name] {
			visit(stage)
		}
	}
	for _, stage := range stages {
		visit(stage)
	}
	return order, parents
}

// layOut gives each stage its parent's lane if that ends here, or else the first free one, and holds it
// until the stage's last reader. The last lane is never held: edges that find no room are not drawn, and
// only the text names them.
func layOut(parents [][]int) (rows []stageRow, lanes int) {
	lastReader := make([]int, len(parents))
	for i, direct := range parents {
		for _, p := range direct {
			lastReader[p] = i
		}
	}
	centre := func(lane int) int { return lane*laneWidth + laneWidth/2 }
	holder := slices.Repeat([]int{-1}, maxLanes)
	for i, direct := range parents {
		row := stageRow{Y: nodeDepth}
		var joining []int
		for lane, stage := range holder {
			if slices.Contains(direct, stage) {
				joining = append(joining, lane)
			}
			if stage >= 0 && lastReader[stage] > i {
				row.Through = append(row.Through, centre(lane))
			} else {
				holder[lane] = -1
			}
		}
		own := slices.Index(holder, -1)
		if len(joining) > 0 && holder[joining[0]] < 0 {
			own = joining[0]
		}
		row.X = centre(own)
		lanes = max(lanes, own+1)
		for _, lane := range joining {
			row.Joins += fmt.Sprintf("M%d 0Q%[1]d %d %d %[2]d", centre(lane), nodeDepth, row.X)
		}
		row.Feeds = lastReader[i] > i && own < maxLanes-1
		if row.Feeds {
			holder[own] = i
		}
		rows = append(rows, row)
	}
	return rows, lanes
}
