#include "common/launch/mark.h"

#include <sys/prctl.h>
#include <sys/resource.h>

#include "common/process.h"

#define DEFAULT_SLACK_NSEC 50000
#define N_ECHOES 16384

static unsigned echo_in(long slack) {
    long echo = DEFAULT_SLACK_NSEC - slack;
    return echo > 0 && echo <= N_ECHOES ? (unsigned)echo : 0;
}

unsigned mark_echo(Mark mark) {
    return 1 + (uint32_t)mark % N_ECHOES;
}

unsigned mark_echo_of(pid_t pid) {
    char slack[32];

    if (proc_read(pid, "timerslack_ns", slack, sizeof(slack)) < 0)
        return 0;
    return echo_in(strtol(slack, NULL, 10));
}

/* A slack that somebody has chosen stays. */
static void set_echo(Mark mark) {
    long slack = prctl(PR_GET_TIMERSLACK, 0L, 0L, 0L, 0L);

    if (slack == DEFAULT_SLACK_NSEC || echo_in(slack) != 0)
        (void)prctl(PR_SET_TIMERSLACK, DEFAULT_SLACK_NSEC - (long)mark_echo(mark), 0L, 0L, 0L);
}

int mark_set(Mark mark) {
    struct rlimit limit;

    set_echo(mark);
    if (getrlimit(RLIMIT_LOCKS, &limit) < 0)
        return -errno;
    limit.rlim_cur = mark;
    return or_errno(setrlimit(RLIMIT_LOCKS, &limit));
}

Mark mark_of(pid_t pid) {
    static const char row[] = "Max file locks";
    char limits[2048];

    /* prlimit() would need CAP_SYS_RESOURCE for another user's process. */
    if (proc_read(pid, "limits", limits, sizeof(limits)) < 0)
        return MARK_NONE;
    const char *found = strstr(limits, row);
    return found ? strtoull(found + strlen(row), NULL, 10) : MARK_NONE;
}
