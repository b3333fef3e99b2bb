package table

import (
	"fmt"
	"strings"
	"testing"
)

func repeatsIn(text string) (Repeats, error) {
	t, err := Parse("m.csv", []byte(text))
	if err != nil {
		return Repeats{}, err
	}
	return t.Repeats([]string{"sag", "tilt", "unmeasured"})
}

func TestRepeatsAreFoundByName(t *testing.T) {
	for text, want := range map[string]string{
		"sag,tilt\n1,2\n3,4\n":                          "map[sag:[1 3] tilt:[2 4]] 0 []",
		"Rig 4\n\nwho;Tilt [°];SAG\nAda;2,5;1\n":        "map[sag:[1] tilt:[2.5]] 0 []",
		"sag,tilt,time\n1,2,0\n3,,1\n5,n/a,2\n":         "map[sag:[1 3 5] tilt:[2]] 2 [time]",
		"sag,tilt\n1,\n3,\n,2\n":                        "map[sag:[1 3] tilt:[2]] 3 []",
		"sag,tilt\n1,2\n3,4\ntilt,sag\n6,5\n8,7\n":      "map[sag:[1 3 5 7] tilt:[2 4 6 8]] 0 []",
		",sag\n0,1.5\n1,2.5\n":                          "map[sag:[1.5 2.5]] 0 []",
		"date,sag\n2024-05-01,1.5\n2024-05-02,-2.5e0\n": "map[sag:[1.5 -2.5]] 0 []",
	} {
		r, err := repeatsIn(text)
		if got := fmt.Sprint(r.Values, r.Gaps, r.Others); err != nil || got != want {
			t.Errorf("%q: %s, error %v; want %s", text, got, err, want)
		}
	}
}

func TestRepeatsRefuseWhatIsNotCertain(t *testing.T) {
	for text, want := range map[string]string{
		"1,2\n3,4\n":             "no names",
		"sag,tilt\n1,2\ninf,4\n": `line 3, column 1 ("sag"): the value is infinite`,
		"sag,tilt\n1,2\n3,low\n": `"low" is not a number`,
		"sag,sag\n1,2\n":         "rename one",
		"sag [mm],tilt\n1,2\n3,4\nsag [m],tilt\n5,6\n": "one unit",
	} {
		if _, err := repeatsIn(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %s", text, err, want)
		}
	}
}
