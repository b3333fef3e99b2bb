// Package engine loads, plans and runs pipelines, here or on Slurm, and explains past runs. It knows no kind of stage
// and no mathematics: the program hands it both.
package engine
