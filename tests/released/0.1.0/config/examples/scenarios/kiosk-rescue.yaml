name: a crash loop first wipes the settings, and a broken compositor asks for a reboot
config: ../device.yaml
stand-ins: true
steps:
  - expect: {booted: true}

  - repeat: 4
    steps:
      - exit: system_server
        status: 1
      - within: 30s
        expect: {restarted: system_server, state: {system_server: running}, escalation: none}
  - kill: system_server
  - within: 30s
    expect:
      escalation: {system_server: run}
      commands: [rm /var/lib/kiosk/settings.json]
      state: {system_server: running}

  - behave: compositor
    crash-after: 0s
  - kill: compositor
  - within: 30s
    expect: {escalation: reboot, reboots: 1, untouched: updater}
