/*
 * The order: what can fail for want of a file or of memory; then scheduling and limits, which need
 * privileges; groups, gid and uid; capabilities; the filter, so late that it need allow almost
 * none of this; and last the label, whose domain may be allowed none of it.
 */
#include "common/launch/profile.h"

#include <grp.h>
#include <inttypes.h>
#include <linux/ioprio.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "common/fs.h"
#include "common/launch/capabilities.h"
#include "common/launch/label.h"
#include "common/launch/profile-names.h"
#include "common/launch/syscall-filter.h"
#include "common/log.h"
#include "common/process.h"

/* What is worked out before anything changes. */
typedef struct Plan {
    const SyscallFilter *filter;
    bool changes_user;
    bool limits_capabilities;
    bool limits_bounds;
    bool no_new_privileges;
    Capabilities capabilities; /* what it ends with */
    /* Held until the filter is loaded. That needs it, and it keeps the new user's debuggers off. */
    uint64_t borrowed;
} Plan;

static bool optionals_equal(OptionalInt a, OptionalInt b) {
    return a.set == b.set && (!a.set || a.value == b.value);
}

static bool limits_equal(ResourceLimit a, ResourceLimit b) {
    return a.set == b.set && (!a.set || (a.soft == b.soft && a.hard == b.hard));
}

bool attributes_equal(const Attributes *a, const Attributes *b) {
    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        if (!limits_equal(a->limits[resource], b->limits[resource]))
            return false;
    return a->set_capabilities == b->set_capabilities && a->capabilities == b->capabilities &&
           a->effective_capabilities == b->effective_capabilities &&
           a->no_new_privileges == b->no_new_privileges && optionals_equal(a->nice, b->nice) &&
           optionals_equal(a->scheduling_policy, b->scheduling_policy) &&
           a->scheduling_priority == b->scheduling_priority &&
           optionals_equal(a->io_priority, b->io_priority) &&
           optionals_equal(a->oom_score_adjust, b->oom_score_adjust) &&
           optionals_equal(a->umask, b->umask);
}

static int plan_capabilities(const Profile *profile, bool is_root, Plan *plan) {
    const Attributes *attributes = &profile->attributes;
    Capabilities held;

    int r = capabilities_get(&held);
    if (r < 0)
        return r;
    plan->limits_capabilities = !is_root || attributes->set_capabilities;
    plan->limits_bounds = plan->limits_capabilities && (held.effective & CAPABILITY(CAP_SETPCAP));
    if (attributes->set_capabilities) {
        uint64_t granted = capabilities_within_bounds(attributes->capabilities & held.permitted);
        plan->capabilities = (Capabilities){
            .permitted = granted,
            .effective = granted & attributes->effective_capabilities,
            .inheritable = granted,
        };
    }

    /* At exec, root would get back whatever is left in its bounding set. */
    bool could_regain = is_root && plan->limits_capabilities && !plan->limits_bounds;
    bool filter_needs_it = plan->filter && !(held.effective & CAPABILITY(CAP_SYS_ADMIN));
    plan->no_new_privileges = attributes->no_new_privileges || could_regain || filter_needs_it;
    if (plan->filter && plan->limits_capabilities && !filter_needs_it)
        plan->borrowed = CAPABILITY(CAP_SYS_ADMIN);
    return 0;
}

static int make_plan(const Profile *profile, Plan *plan, Error *error) {
    if (profile->seccomp) {
        int r = syscall_filter_prepare(profile->seccomp, &plan->filter, error);
        if (r < 0)
            return r;
    }

    uid_t own = geteuid();
    uid_t final = profile->uid == ID_UNCHANGED ? own : profile->uid;
    plan->changes_user = final != own;
    int r = plan_capabilities(profile, final == 0, plan);
    return r < 0 ? error_errno(error, r, "cannot read the capabilities") : 0;
}

static int set_oom_score(int score, Error *error) {
    char text[16];

    snprintf(text, sizeof(text), "%d", score);
    int r = file_write_short(AT_FDCWD, "/proc/self/oom_score_adj", text);
    /* As under systemd: containers withhold this, and a process is no more powerful without it. */
    if (r == -EACCES)
        log_warning("the OOM score stays as it is: lowering it to %d needs CAP_SYS_RESOURCE",
                    score);
    else if (r < 0)
        return error_errno(error, r, "cannot set the OOM score to %d", score);
    return 0;
}

static int set_limit(int resource, const ResourceLimit *limit, Error *error) {
    struct rlimit wanted = {limit->soft, limit->hard};
    struct rlimit held;

    if (setrlimit(resource, &wanted) == 0)
        return 0;

    int code = errno;
    if (limit->soft > limit->hard)
        return error_set(error, code, "cannot set the rlimit %s: the soft limit is above the hard",
                         resource_name(resource));
    if (code == EPERM && getrlimit(resource, &held) == 0 && limit->hard > held.rlim_max)
        return error_set(error, code,
                         "cannot set the rlimit %s: going above %" PRIu64
                         " needs CAP_SYS_RESOURCE%s",
                         resource_name(resource), (uint64_t)held.rlim_max,
                         resource == RLIMIT_NOFILE ? ", and fs.nr_open is the most" : "");
    return error_errno(error, code, "cannot set the rlimit %s", resource_name(resource));
}

static int set_scheduling(const Attributes *attributes, Error *error) {
    struct sched_param parameters = {.sched_priority = attributes->scheduling_priority};

    if (attributes->scheduling_policy.set &&
        sched_setscheduler(0, attributes->scheduling_policy.value, &parameters) < 0)
        return error_errno(error, errno, "cannot set the scheduling policy");
    if (attributes->nice.set && setpriority(PRIO_PROCESS, 0, attributes->nice.value) < 0)
        return error_errno(error, errno, "cannot set nice to %d", attributes->nice.value);
    if (attributes->io_priority.set &&
        syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0, attributes->io_priority.value) < 0)
        return error_errno(error, errno, "cannot set the I/O priority");
    return 0;
}

static int set_resources(const Attributes *attributes, Error *error) {
    int r = 0;

    if (attributes->umask.set)
        umask((mode_t)attributes->umask.value);
    /* The score takes a descriptor, which the limits may forbid; they in turn may allow a nice. */
    if (attributes->oom_score_adjust.set)
        r = set_oom_score(attributes->oom_score_adjust.value, error);
    for (int resource = 0; r >= 0 && resource < RLIM_NLIMITS; resource++)
        if (attributes->limits[resource].set)
            r = set_limit(resource, &attributes->limits[resource], error);
    return r < 0 ? r : set_scheduling(attributes, error);
}

static bool groups_are_among(const gid_t *groups, size_t count, const gid_t *others,
                             size_t n_others, gid_t primary) {
    for (size_t i = 0; i < count; i++) {
        bool found = groups[i] == primary;
        for (size_t j = 0; !found && j < n_others; j++)
            found = groups[i] == others[j];
        if (!found)
            return false;
    }
    return true;
}

/* Order, repeats and the primary group make no difference to what a process may do. */
static bool has_exactly_groups(const gid_t *groups, size_t count, gid_t primary) {
    int n_held = getgroups(0, NULL);
    auto_free gid_t *held = calloc((size_t)MAX(n_held, 1), sizeof(gid_t));

    return n_held >= 0 && held && getgroups(n_held, held) == n_held &&
           groups_are_among(groups, count, held, (size_t)n_held, primary) &&
           groups_are_among(held, (size_t)n_held, groups, count, primary);
}

static int set_groups(const Profile *profile, const Plan *plan, Error *error) {
    size_t count = profile->set_groups ? profile->n_groups : 0;

    if ((!profile->set_groups && !plan->changes_user) || setgroups(count, profile->groups) == 0)
        return 0;

    /* Without CAP_SETGID the kernel refuses even the groups that a process already has. */
    int code = errno;
    gid_t primary = profile->gid == ID_UNCHANGED ? getegid() : profile->gid;
    if (code == EPERM && has_exactly_groups(profile->groups, count, primary))
        return 0;
    return error_errno(error, code, "cannot set the supplementary groups");
}

typedef struct IdCalls {
    const char *kind;
    int (*set)(uint32_t, uint32_t, uint32_t);
    int (*get)(uint32_t *, uint32_t *, uint32_t *);
} IdCalls;

static int set_id(const IdCalls *calls, uint32_t id, Error *error) {
    uint32_t real;
    uint32_t effective;
    uint32_t saved;

    if (id == ID_UNCHANGED)
        return 0;
    if (calls->set(id, id, id) < 0) {
        if (errno == EINVAL)
            return error_set(error, EINVAL, "cannot set the %s to %u: this user namespace lacks it",
                             calls->kind, id);
        return error_errno(error, errno, "cannot set the %s to %u", calls->kind, id);
    }
    if (calls->get(&real, &effective, &saved) < 0 || real != id || effective != id || saved != id)
        return error_set(error, EPERM, "cannot set the %s to %u: the change did not take effect",
                         calls->kind, id);
    return 0;
}

static int set_ids(const Profile *profile, const Plan *plan, Error *error) {
    static const IdCalls gid_calls = {"gid", setresgid, getresgid};
    static const IdCalls uid_calls = {"uid", setresuid, getresuid};
    bool keeps = plan->changes_user && (plan->capabilities.permitted | plan->borrowed) != 0;

    int r = set_groups(profile, plan, error);
    if (r >= 0)
        r = set_id(&gid_calls, profile->gid, error);
    if (r < 0)
        return r;

    if (keeps && prctl(PR_SET_KEEPCAPS, 1L, 0L, 0L, 0L) < 0)
        return error_errno(error, errno, "cannot keep capabilities across the change of user");
    r = set_id(&uid_calls, profile->uid, error);
    if (r < 0)
        return r;
    if (keeps && prctl(PR_SET_KEEPCAPS, 0L, 0L, 0L, 0L) < 0)
        return error_errno(error, errno, "cannot stop keeping capabilities");
    return 0;
}

static int set_credentials(const Profile *profile, const Plan *plan, Error *error) {
    int r = plan->limits_bounds ? capabilities_limit_bounds(plan->capabilities.permitted) : 0;
    if (r < 0)
        return error_errno(error, r, "cannot limit the capability bounding set");
    r = set_ids(profile, plan, error);
    if (r < 0 || !plan->limits_capabilities)
        return r;

    Capabilities sets = plan->capabilities;
    sets.permitted |= plan->borrowed;
    sets.effective |= plan->borrowed;
    r = capabilities_set(sets);
    if (r < 0)
        return error_errno(error, r, "cannot set the capabilities");
    r = capabilities_raise_ambient(sets.inheritable);
    return r < 0 ? error_errno(error, r, "cannot set the ambient capabilities") : 0;
}

/*
 * A change of ids takes away core dumps, debuggers and much of /proc/self, until exec gives them
 * back. Not under an emulator, though: a debugger would reach its thread that is still root.
 */
static int restore_dumpable(Error *error) {
    if (!process_is_emulated() && prctl(PR_SET_DUMPABLE, 1L, 0L, 0L, 0L) < 0)
        return error_errno(error, errno, "cannot make the process dumpable");
    return 0;
}

static int forbid_new_privileges(Error *error) {
    if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) < 0)
        return error_errno(error, errno, "cannot set no-new-privileges");
    return 0;
}

static int load_filter(const Plan *plan, Error *error) {
    int r = syscall_filter_load(plan->filter, error);
    if (r < 0 || plan->borrowed == 0)
        return r;
    r = capabilities_set(plan->capabilities);
    return r < 0 ? error_errno(error, r, "cannot set the capabilities") : 0;
}

int profile_apply(const Profile *profile, ProfileUse use, Error *error) {
    const char *label = profile->selinux_label;
    Plan plan = {0};

    int r = make_plan(profile, &plan, error);
    if (r >= 0 && use == PROFILE_FOR_EXEC && label)
        r = label_set_on_exec(label, error);
    if (r >= 0)
        r = set_resources(&profile->attributes, error);
    if (r >= 0 && plan.no_new_privileges)
        r = forbid_new_privileges(error);
    if (r >= 0)
        r = set_credentials(profile, &plan, error);
    if (r >= 0 && use == PROFILE_IN_PLACE)
        r = restore_dumpable(error);
    if (r >= 0 && plan.filter)
        r = load_filter(&plan, error);
    if (r >= 0 && use == PROFILE_IN_PLACE && label)
        r = label_set_now(label, error);
    return r;
}
