name: the kiosk boots in stages, and telemetry follows its property
config: ../device.yaml
stand-ins: true
steps:
  - behave: [migrate-data, compositor]
    start-time: 300ms
  - expect:
      booted: true
      commands: [mkdir /var/lib/kiosk 0750 kiosk kiosk]
      start-order: [migrate-data, compositor, system_server]
      state: {migrate-data: stopped, system_server: running, telemetry: stopped}

  - setprop: {persist.kiosk.telemetry: on}
  - within: 30s
    expect: {state: {telemetry: running}, properties: {init.svc.telemetry: running}}

  # It restarts only on failure.
  - exit: telemetry
    status: 0
  - within: 30s
    expect: {state: {telemetry: stopped}, restarts: {telemetry: 0}, others: untouched}
