#include "common/launch/mark.h"

#include <sys/resource.h>

#include "common/process.h"

int mark_set(Mark mark) {
    struct rlimit limit;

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
