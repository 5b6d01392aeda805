#include "zygote/server/access.h"

#include <inttypes.h>
#include <linux/ioprio.h>
#include <sched.h>
#include <sys/syscall.h>

#include "common/fs.h"
#include "common/launch/capabilities.h"
#include "common/launch/profile-names.h"
#include "common/text.h"

Access access_new(const Heritage *heritage) {
    Access access = {
        .heritage = heritage,
        .nice = getpriority(PRIO_PROCESS, 0),
        .scheduling_policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK,
        .io_priority = (int)syscall(SYS_ioprio_get, IOPRIO_WHO_PROCESS, 0),
    };
    Capabilities held;
    char score[16];

    if (capabilities_get(&held) >= 0 && held.permitted == 0)
        access.owner = geteuid();
    if (file_read_short(AT_FDCWD, "/proc/self/oom_score_adj", score, sizeof(score)) > 0)
        access.oom_score_adjust = (int)strtol(score, NULL, 10);
    return access;
}

bool access_is_trusted(const Access *access, const Peer *peer) {
    return peer->uid == 0 || peer->uid == access->owner;
}

/* Whether the peer has been given all of these ids. A child zygote has only one range to give. */
static bool is_granted(const Access *access, const Peer *peer, uint32_t first, uint32_t last) {
    const Settings *settings = &access->heritage->settings;
    bool trusted = access_is_trusted(access, peer);

    if (trusted && !settings->is_child_zygote)
        return true;
    for (const IdGrant *grant = settings->grants; grant < settings->grants + settings->n_grants;
         grant++)
        if ((trusted || grant->peer == peer->uid) && grant->first <= first && last <= grant->last)
            return true;
    return false;
}

bool access_may_manage(const Access *access, const Peer *peer) {
    const Settings *settings = &access->heritage->settings;

    for (size_t i = 0; i < settings->n_grants; i++)
        if (settings->grants[i].peer == peer->uid)
            return true;
    return access_is_trusted(access, peer);
}

static int compare_ids(const void *a, const void *b) {
    return (*(const gid_t *)a > *(const gid_t *)b) - (*(const gid_t *)a < *(const gid_t *)b);
}

static bool may_use_group(const Access *access, const Peer *peer, gid_t gid) {
    /* The kernel keeps a process's groups sorted. */
    bool is_own =
        gid == peer->gid || (peer->n_groups > 0 &&
                             bsearch(&gid, peer->groups, peer->n_groups, sizeof(gid), compare_ids));
    return (is_own && !access->heritage->settings.is_child_zygote) ||
           is_granted(access, peer, gid, gid);
}

static int check_group_is_kept(const Peer *peer, const Order *order, gid_t gid, Error *error) {
    bool is_kept = order->gid == gid;

    for (size_t i = 0; !is_kept && i < order->n_groups; i++)
        is_kept = order->groups[i] == gid;
    return is_kept ? 0
                   : error_set(error, EPERM, "uid %u may not leave its group %u", peer->uid, gid);
}

/* Leaving a group is a privilege, since a file's mode can deny a group what it allows others. */
static int check_groups_are_kept(const Peer *peer, const Order *order, Error *error) {
    /* The kernel's list may be long, and is nearly always passed on whole. */
    if (order->groups != peer->groups)
        for (size_t i = 0; i < peer->n_groups; i++) {
            int r = check_group_is_kept(peer, order, peer->groups[i], error);
            if (r < 0)
                return r;
        }
    return check_group_is_kept(peer, order, peer->gid, error);
}

static int decide_ids(const Access *access, const Peer *peer, const Request *request, Order *order,
                      Error *error) {
    order->uid = request->uid == ID_UNCHANGED ? peer->uid : request->uid;
    order->gid = request->gid == ID_UNCHANGED ? peer->gid : request->gid;
    bool is_own = order->uid == peer->uid && !access->heritage->settings.is_child_zygote;
    bool keeps_groups = is_own && !request->has_groups;
    order->groups = keeps_groups ? peer->groups : request->groups;
    order->n_groups = keeps_groups ? peer->n_groups : request->n_groups;

    if (access->owner != 0 && order->uid != access->owner)
        return error_set(error, EPERM,
                         "this zygote is unprivileged, and starts apps only as uid %u, not %u",
                         access->owner, order->uid);
    if (!is_own && !is_granted(access, peer, order->uid, order->uid))
        return error_set(error, EPERM, "uid %u may not start an app as uid %u", peer->uid,
                         order->uid);
    if (!may_use_group(access, peer, order->gid))
        return error_set(error, EPERM, "uid %u may not use gid %u", peer->uid, order->gid);
    for (size_t i = 0; i < request->n_groups; i++)
        if (!may_use_group(access, peer, request->groups[i]))
            return error_set(error, EPERM, "uid %u may not use the group %u", peer->uid,
                             request->groups[i]);
    return access_may_manage(access, peer) ? 0 : check_groups_are_kept(peer, order, error);
}

/* What an app gets unless it asks. Only the configuration gives it more than its requester has. */
static ResourceLimit usual_limit(const Access *access, const Peer *peer, const Request *request,
                                 int resource) {
    const ResourceLimit *configured = &access->heritage->settings.app_attributes.limits[resource];
    const struct rlimit *own = &access->heritage->limits[resource];
    const ResourceLimit *peers = &peer->limits[resource];
    ResourceLimit limit =
        configured->set ? *configured : (ResourceLimit){true, own->rlim_cur, own->rlim_max};

    if (peers->set && request->inherits_limits)
        limit.soft = configured->set ? MIN(limit.soft, peers->soft) : peers->soft;
    if (peers->set &&
        (request->inherits_limits || (!configured->set && !access_is_trusted(access, peer))))
        limit.hard = MIN(limit.hard, peers->hard);
    limit.soft = MIN(limit.soft, limit.hard);
    return limit;
}

static int decide_limits(const Access *access, const Peer *peer, const Request *request,
                         Attributes *attributes, Error *error) {
    for (int resource = 0; resource < RLIM_NLIMITS; resource++) {
        const ResourceLimit *asked = &request->attributes.limits[resource];
        const struct rlimit *own = &access->heritage->limits[resource];
        ResourceLimit limit = usual_limit(access, peer, request, resource);

        if (asked->set && asked->hard > limit.hard && !access_is_trusted(access, peer))
            return error_set(error, EPERM, "uid %u may not raise the rlimit %s above %" PRIu64,
                             peer->uid, resource_name(resource), limit.hard);
        if (asked->set)
            limit = *asked;
        /* RLIMIT_LOCKS carries the zygote's mark. */
        limit.set = resource != RLIMIT_LOCKS &&
                    (limit.soft != own->rlim_cur || limit.hard != own->rlim_max);
        attributes->limits[resource] = limit;
    }
    return 0;
}

static int value_or(OptionalInt optional, int fallback) {
    return optional.set ? optional.value : fallback;
}

static void take_if_set(OptionalInt *slot, OptionalInt asked) {
    if (asked.set)
        *slot = asked;
}

/* Higher is better. A request cannot name a real-time policy. */
static int policy_rank(int policy) {
    return policy == SCHED_IDLE ? 0 : policy == SCHED_BATCH ? 1 : 2;
}

static int decide_scheduling(const Access *access, const Peer *peer, const Request *request,
                             Attributes *attributes, Error *error) {
    const Attributes *asked = &request->attributes;
    int nice = value_or(attributes->nice, access->nice);
    int score = value_or(attributes->oom_score_adjust, access->oom_score_adjust);
    int policy = value_or(attributes->scheduling_policy, access->scheduling_policy);

    if (!access_is_trusted(access, peer)) {
        if (value_or(asked->nice, nice) < nice)
            return error_set(error, EPERM, "uid %u may not set nice below %d", peer->uid, nice);
        if (value_or(asked->oom_score_adjust, score) < score)
            return error_set(error, EPERM, "uid %u may not set the OOM score below %d", peer->uid,
                             score);
        if (policy_rank(value_or(asked->scheduling_policy, policy)) > policy_rank(policy))
            return error_set(error, EPERM, "uid %u may not choose a better scheduling policy",
                             peer->uid);
    }
    if (request->inherits_limits && value_or(peer->nice, nice) > nice)
        attributes->nice = peer->nice;
    if (request->inherits_limits &&
        policy_rank(value_or(peer->scheduling_policy, policy)) < policy_rank(policy))
        attributes->scheduling_policy = peer->scheduling_policy;
    take_if_set(&attributes->nice, asked->nice);
    take_if_set(&attributes->oom_score_adjust, asked->oom_score_adjust);
    take_if_set(&attributes->scheduling_policy, asked->scheduling_policy);
    take_if_set(&attributes->umask, asked->umask);
    return 0;
}

/* Any process may choose its CPUs, and any I/O priority but a real-time one. */
static void follow_peer(const Access *access, const Peer *peer, Order *order) {
    OptionalInt *io_priority = &order->attributes.io_priority;
    int wanted = value_or(peer->io_priority, access->io_priority);
    bool is_privilege = IOPRIO_PRIO_CLASS(wanted) == IOPRIO_CLASS_RT;

    order->cpus = peer->cpus;
    /* Only a priority that somebody has chosen replaces another. */
    if (IOPRIO_PRIO_CLASS(wanted) != IOPRIO_CLASS_NONE &&
        wanted != value_or(*io_priority, access->io_priority) && (!is_privilege || peer->uid == 0))
        *io_priority = (OptionalInt){true, wanted};
}

static int check_child_zygote(const Access *access, const Peer *peer, const Request *request,
                              const Order *order, Error *error) {
    const ChildZygoteRequest *range = &request->child_zygote;

    if (access->heritage->settings.is_child_zygote)
        return error_set(error, EPERM, "a child zygote cannot start another");
    if (!is_granted(access, peer, range->first_id, range->last_id))
        return error_set(error, EPERM, "uid %u has not been given the ids from %u to %u", peer->uid,
                         range->first_id, range->last_id);
    if (order->uid == 0 || request->wrapper)
        return error_set(error, EINVAL, "a child zygote can be neither root nor wrapped");
    /* They would steer the libraries that it loads while it holds capabilities. */
    if (!access_is_trusted(access, peer) &&
        (request->n_variables > 0 || request->directory || request->n_extra_fds > 0))
        return error_set(error, EPERM,
                         "uid %u may not give a child zygote variables, a directory or more "
                         "descriptors",
                         peer->uid);
    return 0;
}

static bool is_default_seinfo(const char *seinfo) {
    const char *rest = text_after(seinfo, "default");
    return rest && (rest[0] == '\0' || rest[0] == ':');
}

/* What only a peer that manages the app's uid may ask for. */
static int refuse_managers_options(const Peer *peer, const Request *request, Error *error) {
    if (request->seinfo && !is_default_seinfo(request->seinfo))
        return error_set(error, EPERM, "uid %u may not choose a seinfo", peer->uid);
    if (request->storage_mode && !text_equal(request->storage_mode, "default"))
        return error_set(error, EPERM, "uid %u may not use the storage mode %s", peer->uid,
                         request->storage_mode);
    return 0;
}

int access_decide(const Access *access, const Peer *peer, const Request *request, Order *order,
                  Error *error) {
    if (request->asks_for_capabilities)
        return error_set(error, EPERM, "capabilities come only from the configuration");
    int r = decide_ids(access, peer, request, order, error);
    if (r < 0)
        return r;

    bool manages = is_granted(access, peer, order->uid, order->uid);
    order->requester = peer->uid;
    order->may_choose_label = manages;
    order->attributes = access->heritage->settings.app_attributes;
    if (request->wrapper && !access_is_trusted(access, peer) && !(manages && request->debuggable))
        return error_set(error, EPERM, "uid %u may not use --invoke-with%s", peer->uid,
                         manages ? " for an app that is not debuggable" : "");

    if (request->inherits_limits)
        follow_peer(access, peer, order);
    if (!manages)
        r = refuse_managers_options(peer, request, error);
    if (r >= 0 && request->starts_child_zygote)
        r = check_child_zygote(access, peer, request, order, error);
    if (r >= 0)
        r = decide_limits(access, peer, request, &order->attributes, error);
    return r < 0 ? r : decide_scheduling(access, peer, request, &order->attributes, error);
}
