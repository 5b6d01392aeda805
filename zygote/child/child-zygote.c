/* A child zygote: an app that keeps the power to start others, within a range of ids. */
#include <linux/audit.h>
#include <seccomp.h>

#include "common/abi.h"
#include "common/launch/capabilities.h"
#include "common/log.h"
#include "common/process.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "zygote/child/internal.h"

#define REFUSE SCMP_ACT_ERRNO(EPERM)

DEFINE_AUTO(scmp_filter_ctx, seccomp_release)

void child_zygote_adjust(Profile *profile) {
    Attributes *attributes = &profile->attributes;

    /* Beside Android's three, CAP_KILL lets it signal its apps, and makes them end with it. */
    attributes->set_capabilities = true;
    attributes->capabilities = attributes->effective_capabilities =
        CAPABILITY(CAP_SETUID) | CAPABILITY(CAP_SETGID) | CAPABILITY(CAP_SETPCAP) |
        CAPABILITY(CAP_KILL);
    attributes->no_new_privileges = true;
    /* The apps' filter forbids changes of ids. Each of its own apps still gets it. */
    profile->seccomp = NULL;
}

static int refuse_outside(scmp_filter_ctx filter, const char *call, unsigned n_ids,
                          const ChildZygoteRequest *range) {
    int number = seccomp_syscall_resolve_name(call);
    int r = 0;

    for (unsigned i = 0; r >= 0 && i < n_ids; i++) {
        r = seccomp_rule_add(filter, REFUSE, number, 1, SCMP_CMP(i, SCMP_CMP_LT, range->first_id));
        if (r >= 0)
            r = seccomp_rule_add(filter, REFUSE, number, 1,
                                 SCMP_CMP(i, SCMP_CMP_GT, range->last_id));
    }
    return r;
}

/* For one ABI. On the 32-bit one, a call without the suffix would cut an id to 16 bits. */
static int add_rules(scmp_filter_ctx filter, unsigned bits, const ChildZygoteRequest *range) {
    static const struct {
        const char *name;
        unsigned n_ids;
    } calls[] = {
        {"setuid", 1},   {"setgid", 1},   {"setfsuid", 1},  {"setfsgid", 1},
        {"setreuid", 2}, {"setregid", 2}, {"setresuid", 3}, {"setresgid", 3},
    };
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(calls); i++) {
        char name[16];
        snprintf(name, sizeof(name), "%s%s", calls[i].name, bits == 32 ? "32" : "");
        r = refuse_outside(filter, name, calls[i].n_ids, range);
        if (r >= 0 && bits == 32)
            r = seccomp_rule_add(filter, REFUSE, seccomp_syscall_resolve_name(calls[i].name), 0);
    }
    return r;
}

/* One filter for each ABI, since an app may execute a program of either. */
static int limit_ids_on(const Abi *abi, const ChildZygoteRequest *range) {
    AUTO(seccomp_release) scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
    if (!filter)
        return -ENOMEM;

    int r = seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ALLOW);
    if (r >= 0)
        r = seccomp_arch_remove(filter, SCMP_ARCH_NATIVE);
    if (r >= 0)
        r = seccomp_arch_add(filter, abi->machine | __AUDIT_ARCH_LE |
                                         (abi->bits == 64 ? __AUDIT_ARCH_64BIT : 0));
    if (r >= 0 && abi->machine == EM_X86_64)
        r = seccomp_arch_add(filter, SCMP_ARCH_X32);
    if (r >= 0)
        r = add_rules(filter, abi->bits, range);
    return r < 0 ? r : seccomp_load(filter);
}

static int limit_ids(const ChildZygoteRequest *range, Error *error) {
    if (process_is_emulated()) {
        log_warning("the emulator has no seccomp, so only the child zygote's own checks keep it to "
                    "its range of ids");
        return 0;
    }
    int r = limit_ids_on(abi_by_bits(64), range);
    if (r >= 0)
        r = limit_ids_on(abi_by_bits(32), range);
    return r < 0 ? error_errno(error, r, "cannot limit the child zygote's ids") : 0;
}

static void change_heritage(Heritage *heritage, const Order *order,
                            const ChildZygoteRequest *request) {
    static IdGrant grant;
    Settings *settings = &heritage->settings;

    grant = (IdGrant){order->requester, request->first_id, request->last_id};
    settings->grants = &grant;
    settings->n_grants = 1;
    settings->is_child_zygote = true;
    settings->abi_list = text_or(request->abi_list, settings->abi_list);
    settings->pool_size = 0;
    settings->system_server.start = false;
    /* Its apps stay in its mount namespace and its cgroup. */
    settings->n_mounts = 0;
    heritage->cgroup = NULL;
}

int child_zygote_enter(Heritage *heritage, const Order *order, const Request *request,
                       Error *error) {
    const ChildZygoteRequest *child = &request->child_zygote;

    int r = limit_ids(child, error);
    if (r < 0)
        return r;
    auto_free char *address = text_format("@%s", child->socket);
    if (!address)
        return error_oom(error);
    auto_close int fd = unix_socket_bind(address, SOCK_STREAM);
    if (fd < 0 || listen(fd, SOMAXCONN) < 0)
        return error_errno(error, fd < 0 ? fd : errno, "cannot listen on %s", address);

    change_heritage(heritage, order, child);
    return take_fd(&fd);
}
