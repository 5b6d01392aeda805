/* The fork server. */
#pragma once

#include "zygote/child/child.h"

/* Takes its sockets from init, preloads, and serves. Returns the status to exit with. */
int server_main(Heritage *heritage);
