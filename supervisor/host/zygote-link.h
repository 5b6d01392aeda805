/* The supervisor's end of a zygote's control socket, and what the zygote has said over it. */
#pragma once

#include <systemd/sd-event.h>

#include "common/control/channel.h"
#include "common/launch/launch.h"
#include "common/process.h"
#include "supervisor/config/properties.h"

typedef struct Host Host;
typedef struct Unit Unit;

typedef struct PreloadItem {
    char *kind;
    char *name;
    char *failure; /* "" if it was loaded */
    uint64_t usec;
    char **file_stamps;
} PreloadItem;

typedef struct ZygoteLink {
    Channel channel;
    sd_event_source *source;
    bool said_hello;
    bool receiving;
    Properties facts;
    Vector preloads; /* of PreloadItem */
    Vector apps;     /* of App */
} ZygoteLink;

/* Gives the unit its link, and returns the zygote's end of the socket. */
int zygote_link_open(Unit *unit, Error *error);
void zygote_link_close(Unit *unit);
/* Handles what has arrived. */
void zygote_link_drain(Unit *unit);

/* The process that a message is about. It bears the zygote's mark, or this one of its own. */
int zygote_link_take_process(Unit *zygote, Message *message, Mark own_mark, Process *ret);
void zygote_link_probe(Unit *unit);
int zygote_link_spawn(Unit *zygote, const Unit *service, const Launch *launch, Error *error);
bool zygote_link_wants_property(const char *name);
void zygote_link_send_property(Unit *unit, const char *name, const char *value);
