/*
 * The D-Bus objects, served on a private socket in the runtime directory and, when there is one, on
 * a bus. No call to a peer or a bus daemon ever waits for its answer.
 */
#pragma once

#include "supervisor/host/host.h"

typedef struct Bus Bus;

/* "address" is system, session, none, or a D-Bus address. */
int bus_new(Host *host, const char *address, Bus **ret, Error *error);
void bus_free(Bus *bus);
DEFINE_AUTO(Bus *, bus_free)

/* Turns what the host does into signals and replies. */
HostObserver bus_observer(Bus *bus);
