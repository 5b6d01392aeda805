#include "supervisor/host/process/threads.h"

#include "common/fs.h"
#include "common/process.h"
#include "common/strv.h"
#include "common/text.h"

#define THREADS_MAX 256

static void add_stack(StrvBuilder *lines, pid_t tid) {
    char stack[4096];

    if (proc_read(tid, "stack", stack, sizeof(stack)) <= 0)
        return;
    char *rest = stack;
    for (const char *frame; (frame = strsep(&rest, "\n"));)
        if (frame[0] != '\0')
            strv_addf(lines, "    %s", text_or(text_after(frame, "[<0>] "), frame));
}

static void add_thread(StrvBuilder *lines, pid_t tid) {
    char status[512];
    char channel[128];

    if (proc_read(tid, "status", status, sizeof(status)) <= 0)
        return;
    if (proc_read(tid, "wchan", channel, sizeof(channel)) <= 0 || text_equal(channel, "0"))
        snprintf(channel, sizeof(channel), "none");

    const char *name = text_or(text_after(status, "Name:\t"), "");
    const char *state = text_or(strstr(status, "\nState:\t"), "\nState:\t?") + strlen("\nState:\t");
    strv_addf(lines, "  thread %d (%.*s): state %.*s, wait channel %s", tid,
              (int)strcspn(name, "\n"), name, (int)strcspn(state, "\n"), state, channel);
    add_stack(lines, tid);
}

void threads_describe(pid_t pid, StrvBuilder *lines) {
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/task", pid);
    auto_closedir DIR *threads = opendir(path);
    pid_t tid;
    for (int i = 0; threads && i < THREADS_MAX && (tid = process_next(threads)) > 0; i++)
        add_thread(lines, tid);
}
