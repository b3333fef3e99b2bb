version: "2"
run:
  build-tags: [integration]
  allow-parallel-runners: true
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, lll, nilerr, unconvert, wastedassign]
  settings:
    lll: {line-length: 120, tab-width: 4}
  exclusions:
    rules:
      - {linters: [lll], source: ' doc:"'} # a struct tag cannot be broken
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
