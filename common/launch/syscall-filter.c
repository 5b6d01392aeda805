#include "common/launch/syscall-filter.h"

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "common/abi.h"
#include "common/fs.h"
#include "common/launch/syscall-rules.h"
#include "common/process.h"
#include "common/text.h"

#define PROFILE_SIZE_MAX ((size_t)256 << 10)
#define API_LEVEL_WITH_EVERY_ACTION 3
#define OPTIMIZE_AS_BINARY_TREE 2

struct SyscallFilter {
    SyscallFilter *next;
    SyscallRules rules;
    struct sock_fprog program;
    char name[];
};

static SyscallFilter *prepared;

DEFINE_AUTO(void *, seccomp_release)

bool syscall_filter_name_is_valid(const char *name) {
    return name[0] == '/' || syscall_rules_built_in(name);
}

static int read_rules(const char *name, SyscallRules *rules, Error *error) {
    if (!syscall_filter_name_is_valid(name))
        return error_set(error, EINVAL, "'%s' is not app, system or an absolute path", name);

    AUTO_DONE(text_file_done) TextFile file = {0};
    const char *built_in = syscall_rules_built_in(name);
    int r = built_in ? text_file_decode(name, built_in, strlen(built_in), &file, error)
                     : text_file_read(name, PROFILE_SIZE_MAX, &file, error);
    return r < 0 ? r : syscall_rules_parse(rules, &file, error);
}

static int add_other_abi(scmp_filter_ctx context) {
    const Abi *other = abi_by_bits(abi_own()->bits == 64 ? 32 : 64);
    uint32_t width = other->bits == 64 ? __AUDIT_ARCH_64BIT : 0;
    return seccomp_arch_add(context, other->machine | width | __AUDIT_ARCH_LE);
}

static int export_program(scmp_filter_ctx context, struct sock_fprog *ret) {
    auto_close int fd = memfd_create("seccomp", MFD_CLOEXEC);
    if (fd < 0)
        return -errno;
    int r = seccomp_export_bpf(context, fd);
    if (r < 0)
        return r;
    if (lseek(fd, 0, SEEK_SET) < 0)
        return -errno;

    char *code;
    size_t size;
    r = fd_read_all(fd, BPF_MAXINSNS * sizeof(struct sock_filter), &code, &size);
    if (r < 0)
        return r;
    *ret = (struct sock_fprog){(unsigned short)(size / sizeof(struct sock_filter)), (void *)code};
    return 0;
}

static int compile(const SyscallRules *rules, struct sock_fprog *ret) {
    /* Left to itself, libseccomp probes the kernel, and under an emulator finds no actions. */
    int r = seccomp_api_set(API_LEVEL_WITH_EVERY_ACTION);
    if (r < 0)
        return r;
    AUTO(seccomp_release) void *context = seccomp_init(rules->default_action);
    if (!context)
        return -ENOMEM;

    r = add_other_abi(context);
    if (r >= 0)
        r = seccomp_attr_set(context, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_KILL_PROCESS);
    /* Loading runs the filter once for every call that there is, so a short path pays. */
    if (r >= 0)
        r = seccomp_attr_set(context, SCMP_FLTATR_CTL_OPTIMIZE, OPTIMIZE_AS_BINARY_TREE);
    for (size_t i = 0; r >= 0 && i < rules->count; i++)
        if (rules->items[i].action != rules->default_action)
            r = seccomp_rule_add(context, rules->items[i].action, rules->items[i].number, 0);
    return r < 0 ? r : export_program(context, ret);
}

static int add_prepared(const char *name, Error *error) {
    AUTO_DONE(syscall_rules_done) SyscallRules rules = {0};
    int r = read_rules(name, &rules, error);
    if (r < 0)
        return r;

    size_t name_size = strlen(name) + 1;
    auto_free SyscallFilter *filter = calloc(1, sizeof(SyscallFilter) + name_size);
    if (!filter)
        return error_oom(error);
    r = compile(&rules, &filter->program);
    if (r < 0)
        return error_errno(error, r, "%s", name);
    memcpy(filter->name, name, name_size);
    filter->rules = rules;
    rules = (SyscallRules){0};
    filter->next = prepared;
    prepared = TAKE(filter);
    return 0;
}

int syscall_filter_prepare(const char *name, const SyscallFilter **ret, Error *error) {
    const SyscallFilter *filter = prepared;
    while (filter && !text_equal(filter->name, name))
        filter = filter->next;

    if (!filter) {
        int r = add_prepared(name, error);
        if (r < 0)
            return error_wrap(error, r, "cannot compile the seccomp profile");
        filter = prepared;
    }
    if (ret)
        *ret = filter;
    return 0;
}

bool syscall_filter_allows(const SyscallFilter *filter, const char *call) {
    uint32_t action = syscall_rules_action(&filter->rules, seccomp_syscall_resolve_name(call));
    return action == SCMP_ACT_ALLOW || action == SCMP_ACT_LOG;
}

int syscall_filter_load(const SyscallFilter *filter, Error *error) {
    long r =
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter->program);
    if (r == 0)
        return 0;

    /* A positive result is the thread that could not follow. */
    int code = r < 0 ? errno : EBUSY;
    if (process_is_emulated())
        return error_set(error, code,
                         "cannot load the seccomp profile %s: the emulator (%s) has no seccomp; "
                         "use a kernel that runs %u-bit programs, or no profile",
                         filter->name, abi_own()->emulator, abi_own()->bits);
    return error_errno(error, code, "cannot load the seccomp profile %s", filter->name);
}
