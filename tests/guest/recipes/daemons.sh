#!/bin/bash
# daemons.sh RUNTIME: adds Debian's redis and nginx, with their own units, which are disabled.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
apt_inside install nginx redis-server
inside systemctl disable nginx.service redis-server.service
inside apt-get clean
