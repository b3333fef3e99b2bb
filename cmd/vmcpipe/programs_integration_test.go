//go:build integration && linux

package main

import (
	"os"
	"strings"
	"testing"
)

// mpiEnvironment lets Open MPI run in a container: as root, and on loopback.
var mpiEnvironment = []string{
	"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", "OMPI_MCA_oob_tcp_if_include=lo",
}

// rank logs the processors that it may use. The first gives the number of ranks as the result.
const rank = `#!/bin/sh
grep Cpus_allowed_list /proc/self/status >> "$SOLVER_LOG"
[ "${OMPI_COMM_WORLD_RANK:-$SLURM_PROCID}" != 0 ] || echo "${OMPI_COMM_WORLD_SIZE:-$SLURM_NTASKS}" > "$2"
`

func mpiWorkspace(t *testing.T, problem, script string) *workspace {
	w := programWorkspace(t, problem, map[string]string{"rank": script})
	w.env = append(w.env, mpiEnvironment...)
	return w
}

func TestIntegrationMPIRanksAreNotBound(t *testing.T) {
	w := mpiWorkspace(t, `{command: [mpirun, -np, "2", ./rank, "{input}", "{output}"], cores: 2}`, rank)
	w.run("-j4")
	w.wantSolutions(2)
	ours := w.mustProgram("grep", "Cpus_allowed_list", "/proc/self/status")
	if log := w.read("solver.log"); log != strings.Repeat(ours, 2*4) {
		t.Errorf("the ranks may use\n%swant for each\n%s", log, ours)
	}
}

func TestIntegrationMPITimeoutLeavesNoRank(t *testing.T) {
	const stubborn = "#!/bin/sh\ntrap '' TERM\necho $$ >> \"$SOLVER_LOG\"\nexec sleep 600\n"
	for _, command := range []string{
		`mpirun, -np, "2", ./rank, "{input}", "{output}"`,
		`sh, -c, 'mpirun -np 2 ./rank {input} {output}; true'`,
	} {
		w := mpiWorkspace(t, `{command: [`+command+`], cores: 2, timeout: 5s}`, stubborn)
		w.fails(1, runArgs("-j2"), "timeout of 5s")
		ranks := strings.Fields(w.read("solver.log"))
		near(t, "ranks", float64(len(ranks)), 2, 0)
		for _, pid := range ranks {
			eventually(t, "rank "+pid+" to end", func() bool {
				line, _ := os.ReadFile("/proc/" + pid + "/cmdline")
				return len(line) == 0
			})
		}
	}
}

func TestIntegrationSlurmGivesACallItsCores(t *testing.T) {
	for launcher, slurm := range map[string]string{
		"mpirun":    "{partition: wide}",
		"srun":      "{partition: wide}",
		"srun, -N2": "{extra_args: [--nodes=2]}",
	} {
		// No launcher is told a number of ranks: each takes the slots that it finds.
		w := mpiWorkspace(t, `{command: [`+launcher+`, ./rank, "{input}", "{output}"], cores: 2, timeout: 1m}`, rank)
		w.write("pipeline.yaml", strings.Replace(w.read("pipeline.yaml"), "count: 4", "count: 1", 1)+"slurm: "+slurm)
		w.run(onSlurm(t)...)
		w.wantSolutions(2)
	}
}

func TestIntegrationSlurmWorkersKnowAProgramsVersion(t *testing.T) {
	logs := `echo call >> "$3"` + "\n"
	problem := `{command: [./run, "{input}", "{output}", HERE/.calls], depends: [.], batch: 2}`
	for _, problem := range []string{problem, strings.Replace(problem, "depends: [.], ", "", 1)} {
		w := programWorkspace(t, problem, map[string]string{"run": constant(1)})
		w.write("pipeline.yaml", w.read("pipeline.yaml")+"  report: {kind: report}\n")
		for value := 1; value <= 2; value++ {
			w.write("run", constant(value)+logs)
			w.run(onSlurm(t)...)
			w.wantCached()
			w.wantSolutions(float64(value))
		}
	}
}
