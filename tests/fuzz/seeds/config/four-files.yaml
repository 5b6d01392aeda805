version: 1
properties: {layout: b, derived: "${layout}x"}
property-files: [a.prop, {path: absent, optional: true}]
import: ["${layout}.yaml"]
x-base: &base {command: "run 'a b' $${x} ${y:-z}", nice: -5}
environment: {A: 1}
services:
  a: {restart: on-failure, environment: {B: }, sockets: null}
  new: {command: [x], after: [a, absent]}
supervisor: {log-tail: 1.5M, reboot-command: reboot now, watchdog-device-timeout: 1h 30min}
x-base: &base {command: x, umask: 0o77}
services:
  a:
    <<: [*base]
    description: |
      ${from.file}
    sockets: {s: {type: dgram, mode: 660}}
    restart: {period: 5s, limit: {crashes: 3, within: 1s, then: {run: [class_restart default]}}}
    on-restart: [restart --only-if-running a, [write, /a, b], exec - u g -- p]
# comment
from.file = 1
other?=2
