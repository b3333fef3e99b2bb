# A solver as it is, with no script: ngspice charges the capacitor in filter.cir.
# The voltage across it is supply · (1 − exp(−t / (R · C))).
#
#   vmcpipe try pipeline.yaml      solves one sample, and shows what is filled in and what is read
#   vmcpipe run pipeline.yaml      then open report.html
version: 1

parameters:                # SI units
  - {name: R, distribution: uniform, min: 900, max: 1100}
  - {name: C, distribution: uniform, min: 0.8e-6, max: 1.2e-6}
  - {name: supply, distribution: uniform, min: 4.75, max: 5.25}

problem:
  command: [ngspice, -b, filter.cir]
  templates: [filter.cir]  # copied for each sample, with its placeholders filled in
  outputs:
    after_1ms: {file: stdout, regex: 'v1ms\s*=\s*(\S+)'}
    voltage:   {file: response.txt, column: v(out), against: time}   # a whole column is a series
  timeout: 1m

stages:
  train:        {kind: sample, count: 100}
  solved:       {kind: solve, from: train}
  surrogate:    {kind: reconstruct, from: solved}
  moments:      {kind: moments, from: surrogate}
  sensitivity:  {kind: sensitivity, from: surrogate}
  distribution: {kind: distribution, from: surrogate}   # gives the series its quantile band

  # Check the surrogate on solves that it has not seen.
  test:         {kind: sample, count: 30, method: random, seed: 2}
  truth:        {kind: solve, from: test}
  errors:       {kind: validate, from: surrogate, against: truth}

  report:       {kind: report}
