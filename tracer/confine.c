#include "tracer/confine.h"

#include <fcntl.h>
#include <seccomp.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>

#include "common/launch/profile.h"
#include "common/vector.h"
#include "tracer/tracee.h"

#define HEAP_MAX ((uint64_t)512 << 20)

DEFINE_AUTO(void *, seccomp_release)

/* The second of the four. */
static int parse_effective_id(const char *row, uint32_t *ret) {
    const char *second = strchr(row, '\t');
    if (!second)
        return -ENODATA;
    *ret = (uint32_t)strtoul(second, NULL, 10);
    return 0;
}

static int parse_groups(const char *row, gid_t **groups, size_t *count) {
    size_t capacity = 0;

    for (char *end; *row >= '0' && *row <= '9'; row = end + strspn(end, " ")) {
        if (array_reserve(groups, &capacity, *count + 1, sizeof(gid_t)) < 0)
            return -ENOMEM;
        (*groups)[(*count)++] = (gid_t)strtoul(row, &end, 10);
    }
    return 0;
}

int confine_to_user_of(pid_t pid, Error *error) {
    Profile profile = {
        .set_groups = true,
        .attributes = {.set_capabilities = true, .no_new_privileges = true},
    };
    auto_free char *status = NULL;
    auto_free gid_t *groups = NULL;

    int r = status_read(pid, &status);
    if (r >= 0)
        r = parse_effective_id(status_field(status, "Uid"), &profile.uid);
    if (r >= 0)
        r = parse_effective_id(status_field(status, "Gid"), &profile.gid);
    if (r >= 0)
        r = parse_groups(status_field(status, "Groups"), &groups, &profile.n_groups);
    if (r < 0)
        return error_errno(error, r, "cannot read its ids");
    profile.groups = groups;

#ifndef __SANITIZE_ADDRESS__
    struct rlimit held;
    if (getrlimit(RLIMIT_DATA, &held) == 0 && held.rlim_cur > HEAP_MAX)
        profile.attributes.limits[RLIMIT_DATA] = (ResourceLimit){true, HEAP_MAX, HEAP_MAX};
#endif
    r = profile_apply(&profile, PROFILE_FOR_EXEC, error);
    if (r >= 0 && prctl(PR_SET_DUMPABLE, 0L, 0L, 0L, 0L) < 0)
        return error_errno(error, errno, "cannot keep debuggers off the tracer");
    return r;
}

static int allow_harmless_calls(scmp_filter_ctx filter) {
    /* Each ABI has only some of them. */
    static const char *const names[] = {
        "_llseek",
        "access",
        "brk",
        "clock_gettime",
        "clock_gettime64",
        "close",
        "exit_group",
        "faccessat",
        "fstat",
        "fstat64",
        "fstatat64",
        "futex",
        "getdents64",
        "getpid",
        "getrandom",
        "lseek",
        "madvise",
        "mmap",
        "mmap2",
        "mprotect",
        "mremap",
        "munmap",
        "newfstatat",
        "poll",
        "ppoll",
        "pread64",
        "process_vm_readv",
        "read",
        "readlink",
        "readlinkat",
        "restart_syscall",
        "rt_sigprocmask",
        "sigaltstack",
        "statx",
        "wait4",
        "write",
    };
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(names); i++)
        r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, seccomp_syscall_resolve_name(names[i]), 0);
    return r;
}

static int allow_reading(scmp_filter_ctx filter) {
    static const unsigned requests[] = {PTRACE_PEEKDATA,   PTRACE_PEEKUSER, PTRACE_GETREGSET,
                                        PTRACE_GETSIGINFO, PTRACE_DETACH,
#ifndef __aarch64__
                                        PTRACE_GETREGS
#endif
    };

    int r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(openat), 1,
                             SCMP_A2(SCMP_CMP_MASKED_EQ, O_ACCMODE | O_CREAT | O_TRUNC, O_RDONLY));
    /* libdw asks in this way whether a thread exists. The answer is yes, and nothing is sent. */
    if (r >= 0)
        r = seccomp_rule_add(filter, SCMP_ACT_ERRNO(0), SCMP_SYS(kill), 1, SCMP_A1(SCMP_CMP_EQ, 0));
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(requests); i++)
        r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(ptrace), 1,
                             SCMP_A0(SCMP_CMP_EQ, requests[i]));
    return r;
}

int confine_to_reading(Error *error) {
    AUTO(seccomp_release) void *filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));

    int r = filter ? allow_harmless_calls(filter) : -ENOMEM;
    if (r >= 0)
        r = allow_reading(filter);
    if (r >= 0)
        r = seccomp_load(filter);
    return r < 0 ? error_errno(error, r, "cannot load the tracer's seccomp filter") : 0;
}
