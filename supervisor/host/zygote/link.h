/* The supervisor's end of a zygote's control socket, and what the zygote has said over it. */
#pragma once

#include "common/control/channel.h"
#include "common/launch/launch.h"
#include "supervisor/config/properties.h"
#include "supervisor/host/process/family.h"

typedef struct PreloadItem {
    char *kind;
    char *name;
    char *failure; /* "" if it was loaded */
    uint64_t usec;
    char **file_stamps;
} PreloadItem;

/* What a zygote says. A spawn is known by the mark of its launch. Only forked and spawned are
 * needed. */
typedef struct ZygoteListener {
    void (*hello)(void *userdata);
    void (*ready)(void *userdata);
    void (*pong)(void *userdata);
    /* These two go on with zygote_link_take_process(). */
    void (*app)(void *userdata, Message *report);
    void (*forked)(void *userdata, Mark spawn, Message *report);
    /* "failure" is NULL if the target is loaded. */
    void (*spawned)(void *userdata, Mark spawn, const char *failure);
    void (*closed)(void *userdata);
} ZygoteListener;

typedef struct ZygoteLink {
    const Family *family; /* the zygote's; its owner is the listener's userdata */
    uid_t uid;
    const ZygoteListener *listener;
    Channel channel;
    sd_event_source *source;
    bool said_hello;
    bool receiving;
    Properties facts;
    Vector preloads; /* of PreloadItem */
} ZygoteLink;

/* Returns the zygote's end of the socket. */
int zygote_link_new(const Family *family, uid_t uid, const ZygoteListener *listener,
                    ZygoteLink **ret, Error *error);

/* The process that a message is about. It bears the zygote's mark, or this one of its own. */
int zygote_link_take_process(ZygoteLink *link, Message *message, Mark own_mark, Process *ret);
bool zygote_link_wants_property(const char *name);

/* Each of these takes NULL, for a zygote that does not run. */
void zygote_link_free(ZygoteLink *link);
/* Handles what has arrived. */
void zygote_link_drain(ZygoteLink *link);
/* Consumes the message. */
int zygote_link_send(ZygoteLink *link, Message message);
void zygote_link_ping(ZygoteLink *link);
int zygote_link_spawn(ZygoteLink *link, const char *service, const Launch *launch);
void zygote_link_send_property(ZygoteLink *link, const char *name, const char *value);
