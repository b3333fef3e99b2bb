package program

import (
	"slices"
)

// unbound keeps MPI launchers from binding ranks to cores. Each would start from the first core, knowing nothing
// of the other calls, so that all calls would share the same few.
var unbound = []string{
	"OMPI_MCA_hwloc_base_binding_policy=none",    // Open MPI up to 4
	"PRTE_MCA_hwloc_default_binding_policy=none", // Open MPI 5
	"I_MPI_PIN=0",           // Intel MPI
	"MV2_ENABLE_AFFINITY=0", // MVAPICH2
}

// environment is that of a call, less what its folder adds. The last of a name counts, so the user's settings win.
func environment(inherited []string) []string {
	return slices.Concat(unbound, inherited)
}
