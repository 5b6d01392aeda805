# Uses each key of zygote-scenario(5). It is played beside the example scenarios of a release.
version: 1
name: every key
config: ../android8.yaml
set: {given: at boot}
stand-ins: true
emulate: true
steps:
  - {behave: system_server, start-time: 1s, stop-time: 2s, never-ready: false}
  - expect: {booted: true, exited: false, properties: {given: at boot}}

  - {kill: zygote, signal: SEGV}
  - within: 1min
    expect:
      restarted: [zygote, system_server]
      restarts: {media: {min: 1, max: 1}}
      untouched: zygote_secondary
      others: untouched
      stop-order: [zygote, system_server]
      start-order: [zygote, system_server]
      recovered-within: {system_server: 10s}
      state: {system_server: running}
      cause: {media: SIGSEGV}
      escalation: none
      reboots: 0
      commands: []

  - hang: system_server
  - wait: 2min
  - expect: {cause: {zygote: hung}, recovered-within: 70s}

  - repeat: 2
    steps:
      - {exit: media, status: 3}
      - wait: 1min
  - expect: {restarts: {media: 2}, cause: {media: status 3}}

  - stop: media
  - {within: 1min, expect: {state: {media: stopped}}}
  - start: media
  - restart: zygote_secondary
  - setprop: {given: later}
  - reload: ../android9.yaml
  - wait: 1min
  - expect: {state: {netd: running, media: running}, properties: {given: later}}

  - {behave: zygote_secondary, never-ready: true, crash-after: 200ms, status: 4}
  - kill: zygote_secondary
  - within: 1h
    expect: {escalation: {zygote_secondary: fail}, state: {zygote_secondary: failed}}
