/* Who may spawn what. docs/zygote.md has the rules. Deciding makes no system calls. */
#pragma once

#include "zygote/child/child.h"
#include "zygote/child/order.h"
#include "zygote/protocol/request.h"
#include "zygote/server/peer.h"

/* What the zygote has of its own, and so an app that asks for nothing. */
typedef struct Access {
    const Heritage *heritage;
    uid_t owner; /* as trusted as root: the zygote's own user, if it holds no capability */
    int nice;
    int scheduling_policy;
    int io_priority;
    int oom_score_adjust;
} Access;

Access access_new(const Heritage *heritage);

bool access_is_trusted(const Access *access, const Peer *peer);
/* Whether the peer may change what the zygote does for everybody. */
bool access_may_manage(const Access *access, const Peer *peer);
/* Fills in the order's ids, groups and attributes, which borrow from the peer and the request. */
int access_decide(const Access *access, const Peer *peer, const Request *request, Order *order,
                  Error *error);
