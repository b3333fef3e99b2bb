package builtin

import "testing"

func TestEachRevisionOfTheBuiltInSolverHasItsOwnKey(t *testing.T) {
	seen := map[string]bool{}
	for revision := 1; revision <= 3; revision++ {
		key, err := keyOf(map[string]int{"mesh": 8}, revision)
		if err != nil || seen[string(key)] {
			t.Errorf("revision %d has the key %s, %v", revision, key, err)
		}
		seen[string(key)] = true
	}
}
