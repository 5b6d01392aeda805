version: 1
name: "<a> & b"
config: a.yaml
set: {a: b}
steps:
  - {behave: job, start-time: 1s, stop-time: infinity, never-ready: no, crash-after: 2s, status: 0}
  - wait: 1.5 min
  - repeat: 3
    steps: [{kill: [zygote, media], signal: segv}, {hang: system_server}, wait: 9]
  - {exit: zygote_secondary, status: 3}
  - stop: media
  - start: job
  - restart: absent
  - setprop: {a: b, ctl.stop: zygote}
  - reload: b.yaml
  - within: 1h
    expect:
      restarted: zygote
      untouched: [job]
      others: untouched
      restarts: {media: {min: 1, max: 2}}
      start-order: [zygote, system_server]
      stop-order: [media, zygote]
      recovered-within: {zygote: 1s}
      escalation: {system_server: [run, reboot]}
      reboots: 1
      commands: [rm /x]
      state: {media: stopped}
      cause: {zygote: hung}
      properties: {a: ""}
      booted: true
      exited: 3
