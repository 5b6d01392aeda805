/* Keeps up with one unit, and sees one request for it through, across lost connections. */
#pragma once

#include "supervisor/host/systemd/deadlock.h"
#include "supervisor/host/systemd/properties.h"

typedef enum Request {
    REQUEST_NONE,
    REQUEST_START,
    REQUEST_STOP,
} Request;

/* Only a request that is made while systemd is absent is answered from within the call. */
typedef struct FollowerHooks {
    /* For every state of the unit, in order. After a gap, some may have been missed. */
    void (*changed)(void *userdata, bool after_gap);
    /* With the result of its job: "done", "failed", "canceled" and so on. */
    void (*finished)(void *userdata, Request request, const char *result);
    /* It cannot be carried out, or not yet: Follower.request says whether it still stands. */
    void (*obstructed)(void *userdata, Request request, const Obstacle *obstacle);
} FollowerHooks;

typedef struct Follower {
    SystemdListener listener;
    Systemd *systemd;
    char *name;
    const FollowerHooks *hooks;
    void *userdata;

    UnitProperties properties;
    bool is_current; /* the properties are */
    Request request;
    uint32_t job;    /* of the request, or 0 until systemd has made one */
    int owed_signal; /* asked for while systemd was away */

    sd_bus_slot *call;
    sd_bus_slot *changes;
    sd_bus_slot *removals;
    DeadlockSearch deadlock;
} Follower;

int follower_new(Systemd *systemd, const char *name, const FollowerHooks *hooks, void *userdata,
                 Follower **ret);
void follower_free(Follower *follower);
DEFINE_AUTO(Follower *, follower_free)

/* In place of any earlier one. A start of a unit that is active is done without a job. */
void follower_request(Follower *follower, Request request);
/* SIGKILL goes to all of the unit, and any other signal to its main process. */
void follower_kill(Follower *follower, int number);
/* Whether systemd is absent, or cannot load the unit. */
bool follower_find_obstacle(const Follower *follower, Obstacle *ret);
