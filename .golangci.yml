version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - durationcheck
    - errchkjson
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - gosec
    - intrange
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - predeclared
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    gosec:
      excludes:
        - G115 # Narrowing integers is what codecs do.
        - G204 # Tests run the programs that they built.
        - G304 # Commands read the files that their user names.
        - G404 # No random number here guards a secret but crypto/rand's.
        - G602 # It takes bounded loops over arrays for overruns.
    nolintlint:
      require-explanation: true
      require-specific: true

formatters:
  enable:
    - gofumpt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/gobgp-pce/gobgp-pce

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
