/* Whether a server answers on a socket. This blocks, so it is for a job. */
#pragma once

#include "supervisor/config/model.h"

/*
 * The kernel completes a connection even for a frozen server. So this returns only once a server on
 * this machine has accepted it, and the caller keeps the time.
 */
int connect_until_accepted(const ProbeConfig *probe, Error *error);
