#include "common/launch/syscall-rules.h"

#include <seccomp.h>

#include "common/text.h"
#include "common/vector.h"

#define ERRNO_LAST EHWPOISON

/* What replaces or bypasses the kernel, and what is long obsolete. */
static const char system_profile[] =
    "default allow\n"
    "deny kexec_load kexec_file_load ioperm iopl open_by_handle_at acct swapon swapoff\n"
    "deny uselib vm86 vm86old lookup_dcookie nfsservctl _sysctl bdflush\n";

/* Also what administers the machine, and the parts of the kernel that exploits favour. */
static const char app_profile[] =
    "include system\n"
    "deny init_module finit_module delete_module reboot syslog vhangup quotactl ?quotactl_fd\n"
    "deny mount umount umount2 pivot_root chroot setns\n"
    "deny fsopen fsconfig fsmount fspick move_mount open_tree ?mount_setattr\n"
    "deny settimeofday stime clock_settime clock_adjtime adjtimex sethostname setdomainname\n"
    "deny bpf userfaultfd fanotify_init add_key request_key keyctl\n"
    "errno ENOSYS io_uring_setup io_uring_enter io_uring_register\n";

/* What lies between loading a filter and the program's first instruction, and lets it end. */
static const char *const calls_for_starting[] = {
    "capset",     "chdir",        "execve",    "write",           "exit",
    "exit_group", "rt_sigreturn", "sigreturn", "restart_syscall",
};

const char *syscall_rules_built_in(const char *name) {
    if (text_equal(name, "system"))
        return system_profile;
    return text_equal(name, "app") ? app_profile : NULL;
}

static SyscallRule *find_rule(const SyscallRules *rules, int number) {
    for (size_t i = 0; i < rules->count; i++)
        if (rules->items[i].number == number)
            return &rules->items[i];
    return NULL;
}

uint32_t syscall_rules_action(const SyscallRules *rules, int number) {
    const SyscallRule *rule = find_rule(rules, number);
    return rule ? rule->action : rules->default_action;
}

static int set_rule(SyscallRules *rules, int number, uint32_t action) {
    SyscallRule *rule = find_rule(rules, number);
    if (!rule) {
        int r = array_reserve(&rules->items, &rules->capacity, rules->count + 1, sizeof(*rule));
        if (r < 0)
            return r;
        rule = &rules->items[rules->count++];
    }
    *rule = (SyscallRule){number, action};
    return 0;
}

/* A 32-bit C library makes chown32 for chown, and so on. Gives the number of calls found. */
static int set_rule_with_variants(SyscallRules *rules, const char *name, uint32_t action) {
    static const char *const suffixes[] = {"", "32", "64", "_64", "_time64"};
    static const char *const renamed[][2] = {
        {"mmap", "mmap2"},           {"lseek", "_llseek"},        {"select", "_newselect"},
        {"getrlimit", "ugetrlimit"}, {"newfstatat", "fstatat64"},
    };
    int numbers[ARRAY_SIZE(suffixes) + 1];
    size_t count = 0;

    for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
        char variant[64];
        snprintf(variant, sizeof(variant), "%s%s", name, suffixes[i]);
        numbers[count] = seccomp_syscall_resolve_name(variant);
        count += numbers[count] != __NR_SCMP_ERROR;
    }
    for (size_t i = 0; i < ARRAY_SIZE(renamed); i++)
        if (text_equal(name, renamed[i][0]))
            numbers[count++] = seccomp_syscall_resolve_name(renamed[i][1]);

    for (size_t i = 0; i < count; i++) {
        int r = set_rule(rules, numbers[i], action);
        if (r < 0)
            return r;
    }
    return (int)count;
}

static int parse_errno_action(const char *name, uint32_t *ret, Error *error) {
    for (int code = 1; name && code <= ERRNO_LAST; code++)
        if (text_equal(name, strerrorname_np(code))) {
            *ret = SCMP_ACT_ERRNO(code);
            return 0;
        }
    return error_set(error, EINVAL, "'errno' needs the name of an error, such as ENOSYS");
}

static int parse_action(const char *word, char **rest, uint32_t *ret, Error *error) {
    static const struct {
        const char *name;
        uint32_t action;
    } actions[] = {
        {"allow", SCMP_ACT_ALLOW},
        {"deny", SCMP_ACT_ERRNO(EPERM)},
        {"kill", SCMP_ACT_KILL_PROCESS},
        {"log", SCMP_ACT_LOG},
    };

    if (text_equal(word, "errno"))
        return parse_errno_action(text_next_word(rest), ret, error);
    for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
        if (text_equal(word, actions[i].name)) {
            *ret = actions[i].action;
            return 0;
        }
    return error_set(error, EINVAL, "'%s' is not an action: allow, deny, errno, kill or log",
                     text_or(word, ""));
}

static int parse_calls(SyscallRules *rules, const char *verb, char **rest, Error *error) {
    uint32_t action;
    int r = parse_action(verb, rest, &action, error);
    if (r < 0)
        return r;

    const char *name = text_next_word(rest);
    if (!name)
        return error_set(error, EINVAL, "'%s' names no system call", verb);
    for (; name; name = text_next_word(rest)) {
        bool optional = name[0] == '?';
        r = set_rule_with_variants(rules, name + optional, action);
        if (r < 0)
            return error_oom(error);
        if (r == 0 && !optional)
            return error_set(error, EINVAL,
                             "unknown system call '%s'; write ?%s if it is newer than libseccomp",
                             name, name);
    }
    return 0;
}

static int parse_lines(SyscallRules *rules, TextFile *file, Error *error);

/* NOLINTBEGIN(misc-no-recursion): only built-in profiles can be included, and they do not loop. */
static int include(SyscallRules *rules, const char *name, Error *error) {
    const char *text = syscall_rules_built_in(name);
    if (!text)
        return error_set(error, EINVAL, "'include' takes a built-in profile: app or system");

    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_decode(name, text, strlen(text), &file, error);
    if (r < 0)
        return r;

    bool had_default = rules->has_default;
    uint32_t default_action = rules->default_action;
    r = parse_lines(rules, &file, error);
    /* Including a list of denials must not turn a list of what is allowed into "allow all". */
    if (had_default)
        rules->default_action = default_action;
    return r;
}

/* Its lines are "CALL: FILTER", or directives such as @include. */
static bool is_minijail(const char *first_word, const char *rest) {
    return first_word[0] == '@' || strchr(first_word, ':') || rest[strspn(rest, " \t")] == ':';
}

static int parse_line(SyscallRules *rules, char *line, Error *error) {
    const char *verb = text_next_word(&line);
    int r = 0;

    if (is_minijail(verb, line))
        return error_set(error, EINVAL,
                         "this looks like a minijail .policy file, which is another format: "
                         "its 'read: 1' is 'allow read' here; see zygote-seccomp(5)");
    if (text_equal(verb, "version")) {
        if (!text_equal(text_next_word(&line), "1"))
            return error_set(error, EINVAL, "this release reads only version 1");
    } else if (text_equal(verb, "include")) {
        r = include(rules, text_next_word(&line), error);
    } else if (text_equal(verb, "default")) {
        r = parse_action(text_next_word(&line), &line, &rules->default_action, error);
        rules->has_default = true;
    } else {
        r = parse_calls(rules, verb, &line, error);
    }
    if (r < 0)
        return r;

    const char *extra = text_next_word(&line);
    return extra ? error_set(error, EINVAL, "'%s' is one word too many", extra) : 0;
}

static int parse_lines(SyscallRules *rules, TextFile *file, Error *error) {
    for (char *line; (line = text_file_next_entry(file));) {
        int r = parse_line(rules, line, error);
        if (r < 0)
            return text_file_wrap(file, error, r);
    }
    return 0;
}
/* NOLINTEND(misc-no-recursion) */

int syscall_rules_parse(SyscallRules *rules, TextFile *file, Error *error) {
    for (size_t i = 0; i < ARRAY_SIZE(calls_for_starting); i++)
        if (set_rule_with_variants(rules, calls_for_starting[i], SCMP_ACT_ALLOW) < 0)
            return error_oom(error);

    int r = parse_lines(rules, file, error);
    if (r < 0)
        return r;
    if (!rules->has_default)
        return error_set(error, EINVAL,
                         "%s: nothing says what becomes of other calls; add 'default allow' or "
                         "'default deny'",
                         file->name);
    return 0;
}

void syscall_rules_done(SyscallRules *rules) {
    free(rules->items);
    *rules = (SyscallRules){0};
}
