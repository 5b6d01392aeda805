version: 1
services:
  zygote:
    zygote: {abi: 64, warm-restart: true, java: {pool: 1}, python: {harmless: {variables: [HOME]}}}
  db:
    unit: db.service
    ready: probe
    probe: {connect: "127.0.0.1:6379", every: 1s, timeout: 1s, failures: 2}
  web:
    command: web --in-front
    requires: db
    before-start: [mkdir /run/web 0750]
    stop-command: kill $MAINPID
    sets: {web.ready: 1}
