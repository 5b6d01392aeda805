/* A private supervisor in a directory of its own: no bus, cgroups, lasting state or reboot. */
#pragma once

#include "common/process.h"
#include "common/strv.h"
#include "zygotectl/client.h"
#include "zygotectl/policy-testing/scenario/scenario.h"

typedef struct Sandbox {
    char *directory;
    int cues_fd;
    Process supervisor;
    /* NULL unless it runs. A call that meets the end of a connection discards the events that wait
     * there, so they have their own. */
    Client *client;
    Client *follower;
} Sandbox;

#define SANDBOX_EMPTY ((Sandbox){.cues_fd = -1, .supervisor = PROCESS_NONE})

int sandbox_create(Sandbox *sandbox, Error *error);
/* The configuration that the supervisor reads at its start, or at its next reload. */
int sandbox_use_config(Sandbox *sandbox, const char *path, Error *error);
int sandbox_start(Sandbox *sandbox, const Scenario *scenario, Error *error);
/* Waits for a supervisor that has hung up. Returns its exit status; a crash is an error. */
int sandbox_reap(Sandbox *sandbox, Error *error);
/* Adds the last lines that the supervisor and its services have printed. */
void sandbox_get_log(const Sandbox *sandbox, size_t at_most, StrvBuilder *lines);
/* Stops everything, and removes the directory. */
void sandbox_done(Sandbox *sandbox);
