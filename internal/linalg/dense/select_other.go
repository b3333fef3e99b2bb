//go:build !amd64 || noasm

package dense

func supportedKernels() []kernelSet { return []kernelSet{goKernels} }
