package lanes

func assembly() []kernels { return nil }
