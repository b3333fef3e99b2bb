package distribution

import "math"

// families are those that a pipeline can declare, in the order in which messages list them.
var families = []Family{
	uniformFamily,
	normalFamily,
	logNormalFamily,
	logUniformFamily,
	betaFamily,
	constantFamily,
}

// Settings are the numbers that pick a distribution from its family, by the keys that users write.
type Settings map[string]float64

// Family is a kind of distribution.
type Family struct {
	Name     string
	Keys     []string // of its settings
	Defaults Settings // of those that may be left out

	build func(Settings) Distribution
	check func(Settings) *SettingError // may be nil
}

// SettingError says why settings give no distribution.
type SettingError struct {
	Key       string // empty if no single setting is to blame
	Complaint string // the cause and the fix, worded to follow the parameter's name
}

// Names lists the families that a pipeline can declare.
func Names() []string {
	names := make([]string, len(families))
	for i, family := range families {
		names[i] = family.Name
	}
	return names
}

// Find looks up a family that a pipeline can declare.
func Find(name string) (Family, bool) {
	for _, family := range families {
		if family.Name == name {
			return family, true
		}
	}
	return Family{}, false
}

// New is the distribution of the named family. Any other name, such as Equilibrium, gives one that is only described.
func New(name string, s Settings) Distribution {
	if family, ok := Find(name); ok {
		return family.build(s)
	}
	return newUndeclared(name, s)
}

const (
	// extremeTail is about the least probability that a sampler leaves beyond a point.
	extremeTail = 1e-16
	// leastRelativeWidth leaves a few thousand doubles between the extreme quantiles.
	leastRelativeWidth = 1e-12
)

// Check is nil if the settings, which must be complete, give a distribution that can be computed with.
func (f Family) Check(s Settings) *SettingError {
	if f.check != nil {
		if err := f.check(s); err != nil {
			return err
		}
	}
	d := f.build(s)
	if IsConstant(d) {
		return nil
	}
	lo, hi := d.Quantile(extremeTail), d.Quantile(1-extremeTail)
	if math.IsInf(hi-lo, 0) || !(hi-lo > leastRelativeWidth*math.Abs(hi)) {
		const fix = "rescale it, or make it a constant"
		return &SettingError{Complaint: "spans a range that double precision cannot resolve; " + fix}
	}
	return nil
}
