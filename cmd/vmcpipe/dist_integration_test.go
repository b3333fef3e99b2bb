//go:build integration && linux

package main

import (
	"debug/buildinfo"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// These tests take what `make dist` has left in the checkout.
var checkout, _ = filepath.Abs("../..")

func distFile(t *testing.T, pattern string) string {
	t.Helper()
	found, _ := filepath.Glob(filepath.Join(checkout, "dist", pattern))
	if len(found) != 1 {
		t.Fatalf("dist has %d files such as %s; run make dist first", len(found), pattern)
	}
	return found[0]
}

// doesTheMainJob follows the README in a folder of its own.
func doesTheMainJob(t *testing.T, program string) {
	w := &workspace{t: t, dir: t.TempDir()}
	w.mustProgram(program, "init")
	wantAll(t, w.mustProgram(program, "run", "pipeline.yaml"), "The surrogate can be trusted.")
	wantAll(t, w.read("report.html"), "centre")
}

func TestIntegrationTheDebianPackageInstalls(t *testing.T) {
	w := &workspace{t: t, dir: t.TempDir()}
	check(t, os.MkdirAll(w.path("var/lib/dpkg"), 0o777))
	dpkg := []string{"--root", w.dir, "--log", w.path("dpkg.log"), "--path-include=*"} // slim systems drop the docs
	w.mustProgram("dpkg", append(dpkg, "--install", distFile(t, "*_"+runtime.GOARCH+".deb"))...)
	doesTheMainJob(t, w.path("usr/bin/vmcpipe"))

	page := w.mustProgram("man", "--local-file", "usr/share/man/man1/vmcpipe.1.gz")
	wantAll(t, page, append(commandNames(newApp()), "--jobs", "EXIT STATUS")...)
	wantAll(t, w.mustProgram("bash", "-c", `source usr/share/bash-completion/completions/vmcpipe
COMP_WORDS=(usr/bin/vmcpipe pre); COMP_CWORD=1; _vmcpipe; echo "${COMPREPLY[@]}"`), "predict")

	w.mustProgram("dpkg", append(dpkg, "--purge", "vmcpipe")...)
	if _, err := os.Stat(w.path("usr")); err == nil {
		t.Error("removing the package left files behind")
	}
}

func TestIntegrationArchivesHaveTheNoticesOfAllTheyHold(t *testing.T) {
	dist := &workspace{t: t, dir: filepath.Dir(distFile(t, "SHA256SUMS"))}
	checked := dist.mustProgram("sha256sum", "--check", "SHA256SUMS")
	for _, target := range []string{"linux_amd64", "linux_arm64", "darwin_arm64", "windows_amd64"} {
		wantAll(t, checked, target)
		w, program := unpacked(t, target)
		built, err := buildinfo.ReadFile(program)
		check(t, err)
		notices := w.read("NOTICES.txt")
		wantAll(t, notices, built.GoVersion+": LICENSE", "Joe and Kuo")
		for _, module := range built.Deps {
			wantAll(t, notices, module.Path+" "+module.Version+": ")
		}
	}
}

// unpacked is the folder of a target's archive.
func unpacked(t *testing.T, target string) (w *workspace, program string) {
	w = &workspace{t: t, dir: t.TempDir()}
	archive := distFile(t, "*_"+target+".*")
	if folder, isZip := strings.CutSuffix(filepath.Base(archive), ".zip"); isZip {
		w.mustProgram("unzip", "-q", archive)
		w.dir = w.path(folder)
		return w, w.path("vmcpipe.exe")
	}
	w.mustProgram("tar", "-x", "--strip-components=1", "-f", archive)
	return w, w.path("vmcpipe")
}

func TestIntegrationAFreshCloneInstallsAndGivesTheSamePackages(t *testing.T) {
	w := &workspace{t: t, dir: t.TempDir()}
	w.env = []string{"GOBIN=" + w.path("bin"), "TZ=Asia/Tokyo"}
	w.mustProgram("sh", "-c", `umask 077 && git clone --quiet "$0" clone`, checkout)
	w.mustProgram("make", "-C", "clone", "install", "dist", "TARGETS=linux/"+runtime.GOARCH)
	sums := strings.Split(w.read("clone/dist/SHA256SUMS"), "\n")
	check(t, os.RemoveAll(w.path("clone")))
	doesTheMainJob(t, w.path("bin/vmcpipe"))

	if changes := w.mustProgram("git", "-C", checkout, "status", "--porcelain"); changes != "" {
		t.Skipf("the packages are not compared, since the clone lacks these changes:\n%s", changes)
	}
	ours, err := os.ReadFile(distFile(t, "SHA256SUMS"))
	check(t, err)
	wantAll(t, string(ours), sums...)
}

// On arm64 the kernels are plain Go, and the compiler fuses multiplications with additions, so results round otherwise.
func TestIntegrationArm64AgreesUnderQEMU(t *testing.T) {
	const pipeline = `
problem: {preset: lognormal, mesh: 8, terms: 4}
quantities: {centre: {point: [0.5, 0.5]}}
stages:
  train:        {kind: sample, count: 100}
  solved:       {kind: solve, from: train}
  h1:           {kind: orthogonalize, from: solved}
  surrogate:    {kind: reconstruct, from: h1, method: sparse}
  moments:      {kind: moments, from: surrogate}
  sensitivity:  {kind: sensitivity, from: surrogate}
  distribution: {kind: distribution, from: surrogate, count: 4096}
  report:       {kind: report}
`
	_, program := unpacked(t, "linux_arm64")
	native, emulated := newWorkspace(t, pipeline), newWorkspace(t, pipeline)
	native.run()
	emulated.mustProgram("qemu-aarch64", program, "run", "pipeline.yaml")
	// The native program reads the other's store. Its keys follow from the points, so it goes by the run.
	for _, figure := range []struct {
		stage, array string
		tolerance    float64
	}{
		{"train", "y", 1e-14}, {"solved", "u", 1e-13}, {"moments", "mean", 1e-9}, {"moments", "variance", 1e-9},
		{"sensitivity", "total", 1e-9}, {"distribution", "quantiles", 1e-9},
	} {
		got := emulated.export(figure.stage, "--run", "latest")[figure.array].Values
		want := native.export(figure.stage)[figure.array].Values
		for i := range want {
			if math.IsNaN(want[i]) && math.IsNaN(got[i]) { // the index of a value that does not vary
				got[i], want[i] = 0, 0
			}
		}
		difference := floats.Distance(got, want, 2) / floats.Norm(want, 2)
		atMost(t, "the relative difference in "+figure.array, difference, figure.tolerance)
	}
	emulated.must("verify", "pipeline.yaml")
}
