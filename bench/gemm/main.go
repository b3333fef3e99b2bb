// Command gemm times package dense's matrix product beside OpenBLAS's, on one core,
// at the shapes that the fit uses. The two take turns, and each keeps its best time.
package main

import (
	"bufio"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"vmcpipe/internal/linalg/dense"
)

//go:embed openblas.py
var script string

// Each side runs repeats times in a turn, to warm its cache, and has rounds turns, to even out the load.
const rounds, repeats = 5, 4

// shapes are m × n × k: an m × k matrix times a k × n one.
var shapes = [][3]int{
	{1000, 700, 300}, {700, 300, 1000}, {300, 300, 4225}, {1000, 2000, 32}, {1000, 32, 2000}, {32, 2000, 1000},
	{200, 200, 200},
}

func main() {
	python := flag.String("python", "/usr/bin/python3", "an interpreter whose NumPy uses OpenBLAS")
	coreType := flag.String("coretype", "",
		"OpenBLAS kernel to force, such as SkylakeX, where it does not know the processor")
	flag.Parse()
	runtime.GOMAXPROCS(1)
	if err := run(*python, *coreType); err != nil {
		fmt.Fprintln(os.Stderr, "gemm:", err)
		os.Exit(1)
	}
}

func run(python, coreType string) error {
	peer := exec.Command(python, "-c", script)
	peer.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	peer.Env = append(peer.Env, "OPENBLAS_NUM_THREADS=1")
	if coreType != "" {
		peer.Env = append(peer.Env, "OPENBLAS_CORETYPE="+coreType)
	}
	peer.Stderr = os.Stderr
	requests, inErr := peer.StdinPipe()
	output, outErr := peer.StdoutPipe()
	if err := errors.Join(inErr, outErr, peer.Start()); err != nil {
		return err
	}
	replies := bufio.NewScanner(output)
	if !replies.Scan() {
		return errors.Join(errors.New("NumPy did not start"), peer.Wait())
	}
	fmt.Printf("dense: %s\npeer:  %s\n\n%-20s %-4s %8s %9s %6s\n", dense.Kernel(), replies.Text(), "GFLOP/s, m×n×k",
		"op", "dense", "OpenBLAS", "ratio")
	for _, shape := range shapes {
		m, n, k := shape[0], shape[1], shape[2]
		for _, op := range []string{"NN", "TN", "NT"} {
			transA, transB := strings.Count(op[:1], "T"), strings.Count(op[1:], "T")
			ours, theirs := math.Inf(1), math.Inf(1)
			for range rounds {
				ours = min(ours, fastest(m, n, k, transA == 1, transB == 1))
				fmt.Fprintln(requests, m, n, k, transA, transB, repeats)
				replies.Scan()
				seconds, err := strconv.ParseFloat(replies.Text(), 64)
				if err != nil {
					return fmt.Errorf("NumPy gave no time: %w", err)
				}
				theirs = min(theirs, seconds)
			}
			work := 2e-9 * float64(m) * float64(n) * float64(k)
			fmt.Printf("%-20s %-4s %8.1f %9.1f %6.2f\n", fmt.Sprintf("%d×%d×%d", m, n, k), op, work/ours, work/theirs,
				theirs/ours)
		}
	}
	return errors.Join(requests.Close(), peer.Wait())
}

func fastest(m, n, k int, transA, transB bool) float64 {
	a := random(m, k, transA)
	b := random(k, n, transB)
	c := dense.New(m, n)
	best := math.Inf(1)
	for range repeats {
		start := time.Now()
		dense.Gemm(transA, transB, 1, a, b, 0, c)
		best = min(best, time.Since(start).Seconds())
	}
	return best
}

func random(rows, cols int, trans bool) dense.Matrix {
	if trans {
		rows, cols = cols, rows
	}
	a := dense.New(rows, cols)
	for i := range a.Data {
		a.Data[i] = rand.Float64()
	}
	return a
}
