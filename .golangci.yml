version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - misspell
    - nilerr
    - unconvert
    - wastedassign
  exclusions:
    presets:
      - std-error-handling
  settings:
    staticcheck:
      # ST1005 wants lower-case error strings; many of ours are Redis's replies.
      checks: ["all", "-ST1005"]
formatters:
  enable:
    - gofmt
