version: "2"

run:
  build-tags: [integration, bench, lint]
  tests: true

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
    - zerologlint
  settings:
    # The import table of docs/design/architecture.md. Tests are free of it.
    depguard:
      rules:
        base:
          files: ["${config-path}/internal/base/**", "!$test"]
          list-mode: lax
          deny: &ours [{pkg: example.com/foresite/, desc: see the import table in docs/design/architecture.md}]
          allow:
            - example.com/foresite/internal/base
        schemas:
          files: ["${config-path}/schemas/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/schemas
        core:
          files: ["${config-path}/internal/core/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/internal/core
        trace:
          files: ["${config-path}/internal/trace/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/internal/trace
        chart:
          files: ["${config-path}/internal/chart/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/internal/core
            - example.com/foresite/internal/chart
        bus:
          files: ["${config-path}/internal/bus/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/schemas
            - example.com/foresite/internal/bus
        backtest:
          files: ["${config-path}/internal/backtest/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/internal/core
            - example.com/foresite/internal/trace
            - example.com/foresite/internal/chart
            - example.com/foresite/internal/backtest
        region:
          files: ["${config-path}/internal/region/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/internal/core
            - example.com/foresite/internal/bus
            - example.com/foresite/schemas
            - example.com/foresite/internal/region
        services:
          files: ["${config-path}/services/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/schemas
            - example.com/foresite/internal/core
            - example.com/foresite/internal/trace
            - example.com/foresite/internal/chart
            - example.com/foresite/internal/bus
            - example.com/foresite/internal/region
            - example.com/foresite/services
        tools:
          files: ["${config-path}/internal/tools/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/schemas
            - example.com/foresite/internal/core
            - example.com/foresite/internal/trace
            - example.com/foresite/internal/chart
            - example.com/foresite/internal/bus
            - example.com/foresite/internal/backtest
            - example.com/foresite/internal/region
            - example.com/foresite/services
            - example.com/foresite/internal/tools
        cmd:
          files: ["${config-path}/cmd/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/foresite/internal/base
            - example.com/foresite/schemas
            - example.com/foresite/internal/core
            - example.com/foresite/internal/trace
            - example.com/foresite/internal/chart
            - example.com/foresite/internal/bus
            - example.com/foresite/internal/backtest
            - example.com/foresite/internal/region
            - example.com/foresite/services
            - example.com/foresite/internal/tools
            - example.com/foresite/cmd
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,*testing.B,testing.TB"}]
        - name: context-keys-type
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: error-strings
        - name: errorf
        - name: file-length-limit
          arguments: [{max: 500}]
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: time-naming
        - name: unreachable-code
        - name: var-declaration
        - name: var-naming

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [example.com/foresite]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
