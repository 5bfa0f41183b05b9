version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - revive
    - unconvert
  settings:
    depguard:
      rules:
        size:
          list-mode: lax
          files: ["!$test"]
          deny:
            - pkg: text/template
              desc: it calls methods by name, so the linker keeps every method of every SDK
            - pkg: html/template
              desc: it calls methods by name, so the linker keeps every method of every SDK
        # Leaves.
        base:
          list-mode: lax
          files: ["${base-path}/internal/base/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
          deny:
            - pkg: github.com/stowhub/stowhub/
        # What the HTTP fronts share knows no front and no credential.
        web:
          list-mode: lax
          files: ["${base-path}/internal/web/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
            - github.com/stowhub/stowhub/drivers$
          deny:
            - pkg: github.com/stowhub/stowhub/
        # A request flows from a front through auth to DriverModel.
        fronts:
          list-mode: lax
          files: ["${base-path}/hub/**", "${base-path}/linagw/**", "${base-path}/s3gw/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
            - github.com/stowhub/stowhub/internal/web$
            - github.com/stowhub/stowhub/internal/store/
            - github.com/stowhub/stowhub/drivers$
            - github.com/stowhub/stowhub/auth$
            - github.com/stowhub/stowhub/hub/internal/
            - github.com/stowhub/stowhub/s3gw/internal/
          deny:
            - pkg: github.com/stowhub/stowhub/
        # What runs on a DriverModel knows no backend.
        store:
          list-mode: lax
          files: ["${base-path}/auth/**", "${base-path}/internal/store/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
            - github.com/stowhub/stowhub/internal/store/
            - github.com/stowhub/stowhub/drivers$
            - github.com/stowhub/stowhub/auth$
          deny:
            - pkg: github.com/stowhub/stowhub/
        # A backend knows no front. The one for another hub is its client.
        drivers:
          list-mode: lax
          files: ["${base-path}/drivers/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
            - github.com/stowhub/stowhub/internal/store/records$
            - github.com/stowhub/stowhub/drivers
            - github.com/stowhub/stowhub/auth$
            - github.com/stowhub/stowhub/client$
          deny:
            - pkg: github.com/stowhub/stowhub/
        # What runs on a client knows no server.
        tools:
          list-mode: lax
          files: ["${base-path}/client/**", "${base-path}/internal/tools/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
            - github.com/stowhub/stowhub/internal/store/
            - github.com/stowhub/stowhub/internal/tools/
            - github.com/stowhub/stowhub/drivers$
            - github.com/stowhub/stowhub/auth$
            - github.com/stowhub/stowhub/client$
          deny:
            - pkg: github.com/stowhub/stowhub/
        # The settings know no part that they configure.
        config:
          list-mode: lax
          files: ["${base-path}/config/**", "!$test"]
          allow:
            - github.com/stowhub/stowhub/internal/base/
            - github.com/stowhub/stowhub/drivers$
            - github.com/stowhub/stowhub/auth$
          deny:
            - pkg: github.com/stowhub/stowhub/
        # Only the wiring knows every part.
        app:
          list-mode: lax
          files: ["${base-path}/internal/app/**", "!$test"]
          deny:
            - pkg: github.com/stowhub/stowhub/internal/testing/
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      # Close on a reader, printing to a terminal and best-effort removal.
      - std-error-handling
    paths:
      - node_modules

formatters:
  enable:
    - gofmt
  exclusions:
    paths:
      - node_modules

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
