version: "2"
linters:
  default: standard
  enable: [copyloopvar, depguard, errorlint, forbidigo, intrange, misspell, nolintlint, unconvert, usestdlibvars, wastedassign]
  settings:
    staticcheck:
      # Naming an embedded field often tells the reader whose method it is.
      checks: [all, -QF1008, -ST1000, -ST1003, -ST1016, -ST1020, -ST1021, -ST1022]
    # The layers of docs/architecture.md. Tests and their helper packages may reach further.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          allow: [ndnfwd/internal/base/]
          deny: [{pkg: ndnfwd/, desc: base packages import only each other}]
        wire-and-client:
          list-mode: lax
          files: ["**/internal/ndn/**", "**/client/*.go", "!$test"]
          allow: [ndnfwd/internal/base/, ndnfwd/internal/ndn]
          deny:
            - {pkg: ndnfwd/, desc: only the wire and base packages lie below}
            - {pkg: go.uber.org/zap, desc: a library does not log}
        core:
          list-mode: lax
          files: ["**/internal/{plane,face,table,lookup}/*.go", "!$test"]
          allow: [ndnfwd/internal/base/, ndnfwd/internal/ndn, ndnfwd/internal/face$, ndnfwd/internal/table, ndnfwd/internal/lookup]
          deny: [{pkg: ndnfwd/, desc: the core imports no protocol}]
        transports:
          list-mode: lax
          files: ["**/internal/face/*/*.go", "!$test"]
          allow: [ndnfwd/internal/base/, ndnfwd/internal/ndn, ndnfwd/internal/face, ndnfwd/internal/table, ndnfwd/internal/plane]
          deny: [{pkg: ndnfwd/, desc: a transport only moves frames}]
        protocols:
          files: ["**/internal/{forward,strategy,routing,bfd,trust}/**", "!$test", "!**/*test/*.go"]
          deny:
            - {pkg: ndnfwd/internal/node, desc: assembly lies above the protocols}
            - {pkg: ndnfwd/internal/mgmt, desc: assembly lies above the protocols}
            - {pkg: ndnfwd/internal/config, desc: assembly lies above the protocols}
        routing:
          files: ["**/internal/{routing,bfd,trust}/**", "!$test", "!**/*test/*.go"]
          deny:
            - {pkg: ndnfwd/internal/strategy, desc: what runs beside forwarding imports no strategy}
            - {pkg: ndnfwd/internal/forward, desc: use package plane}
        engine:
          files:
            - "**/internal/{node,mgmt,config,forward,strategy,routing,bfd,trust,plane,table,lookup}/**"
            - "**/internal/face/*.go"
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - {pkg: ndnfwd/internal/daemon, desc: the engine imports no driver}
            - {pkg: ndnfwd/internal/lab, desc: the engine imports no driver}
            - {pkg: ndnfwd/internal/cli, desc: the engine imports no command}
            - {pkg: ndnfwd/internal/face/, desc: the engine imports no transport}
            - {pkg: ndnfwd/client, desc: the engine opens no socket}
            - {pkg: net/http, desc: the engine opens no socket}
            - {pkg: github.com/vishvananda, desc: the engine opens no socket}
            - {pkg: github.com/quic-go, desc: the engine opens no socket}
        drivers:
          files: ["**/internal/{daemon,lab}/**", "!$test"]
          deny: [{pkg: ndnfwd/internal/cli, desc: commands lie above the drivers}]
    forbidigo:
      analyze-types: true
      forbid:
        - {pattern: '^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$', msg: the engine is handed the time}
        - {pattern: '^net\.(Dial|Listen|Lookup|Resolve|DefaultResolver|Interface|File)', msg: the engine opens no socket}
        - {pattern: '^(unix|syscall)\.(Socket|Socketpair|ClockGettime|Gettimeofday)$', msg: the engine opens no socket and reads no clock}
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: '^internal/(node|mgmt|config|forward|strategy|routing|bfd|trust|plane|table|lookup)/|^internal/face/[^/]+$'
      - linters: [forbidigo]
        path: '_test\.go$'
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
