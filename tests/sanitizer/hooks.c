/*
 * Linked into everything by scripts/test --sanitize. It sends each report to a file in REPORT_DIR,
 * so that one counts even from a process whose stderr and exit status nobody looks at.
 */
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#ifndef REPORT_DIR
#define REPORT_DIR "."
#endif

const char *__asan_default_options(void);
const char *__lsan_default_suppressions(void);
int __lsan_is_turned_off(void);
void __ubsan_on_report(void);
/* Weak, because Meson's compiler checks link this file without the sanitizers. */
__attribute__((weak)) void __ubsan_get_current_report_data(const char **kind, const char **message,
                                                           const char **file, unsigned *line,
                                                           unsigned *column, char **address);

static pid_t executed_as;

__attribute__((constructor)) static void remember_pid(void) {
    executed_as = getpid();
}

/* Tests kill with SIGSEGV and expect that as the cause of death, and the JVM handles its own. */
const char *__asan_default_options(void) {
    return "log_path=" REPORT_DIR "/asan:log_exe_name=1:handle_segv=0:handle_sigbus=0:"
           "handle_sigfpe=0:use_sigaltstack=0:disable_coredump=0:allocator_may_return_null=1:"
           "verify_asan_link_order=0:print_suppressions=0";
}

/* These runtimes leave their memory to the kernel. Python's hashlib holds libcrypto's. */
const char *__lsan_default_suppressions(void) {
    return "leak:libpython\nleak:libjvm\nleak:libcrypto\n";
}

/*
 * A forked child does not own what it inherited. And the leak check traces its own process, which
 * a change of user forbids.
 */
int __lsan_is_turned_off(void) {
    bool forked = getpid() != executed_as;
    return forked || prctl(PR_GET_DUMPABLE) != 1;
}

/* Beside ASan, gcc's UBSan ignores log_path. */
void __ubsan_on_report(void) {
    const char *kind, *message, *file;
    unsigned line, column;
    char *address;
    char path[sizeof(REPORT_DIR) + 32];

    __ubsan_get_current_report_data(&kind, &message, &file, &line, &column, &address);
    snprintf(path, sizeof(path), REPORT_DIR "/ubsan.%d", getpid());
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
    if (fd < 0)
        return;
    dprintf(fd, "%s:%u:%u: %s: %s\n", file, line, column, kind, message);
    close(fd);
}
