version: "2"

run:
  build-tags: [clients, openclaw, outside, emulator, live, sandbox, rig, irc]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - gocritic
    - gocognit
    - intrange
    - misspell
    - modernize
    - nilerr
    - noctx
    - nolintlint
    - revive
    - sloglint
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        aws-stays-at-the-edge:
          list-mode: lax
          files:
            - $all
            - "!**/shared/platform/aws/**"
            - "!**/internal/function/**"
            - "!**/functions/*/lambda/**"
            - "!**/functions/runner/internal/model/bedrock*.go"
            - "!**/internal/test/mock/modelmock/bedrock.go"
            - "!**/internal/test/mock/ecsmock/**"
            - "!**/infra/**"
            - "!**/localstack/**"
          deny:
            - { pkg: github.com/aws, desc: use the interfaces in shared/platform }
            - { pkg: github.com/awslabs, desc: use the interfaces in shared/platform }
        shared-imports-no-stage:
          list-mode: lax
          files: ["**/shared/**"]
          deny:
            - { pkg: github.com/spiny-gateway/spiny/functions, desc: shared/ is below the stages }
        ingress-stands-alone:
          list-mode: lax
          files: ["**/functions/ingress/**"]
          allow: [github.com/spiny-gateway/spiny/functions/ingress]
          deny: &other-stages
            - { pkg: github.com/spiny-gateway/spiny/functions, desc: stages meet only through the platform }
        api-stands-alone:
          list-mode: lax
          files: ["**/functions/api/**"]
          allow: [github.com/spiny-gateway/spiny/functions/api]
          deny: *other-stages
        router-stands-alone:
          list-mode: lax
          files: ["**/functions/router/**"]
          allow: [github.com/spiny-gateway/spiny/functions/router]
          deny: *other-stages
        announce-stands-alone:
          list-mode: lax
          files: ["**/functions/announce/**"]
          allow: [github.com/spiny-gateway/spiny/functions/announce]
          deny: *other-stages
        sandbox-stands-alone:
          list-mode: lax
          files: ["**/functions/sandbox/**"]
          allow: [github.com/spiny-gateway/spiny/functions/sandbox]
          deny: *other-stages
        runner-stands-alone:
          list-mode: lax
          files: ["**/functions/runner/**"]
          allow: [github.com/spiny-gateway/spiny/functions/runner]
          deny: *other-stages
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/spiny-gateway/spiny]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
