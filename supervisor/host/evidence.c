/* What a silent service's threads were doing at half time, kept in case it turns out to hang. */
#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/internal.h"

#define THREADS_MAX 256
/* The log gets them all. In the tail, they must leave room for what the service said last. */
#define LINES_IN_TAIL 64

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

void evidence_collect(Unit *unit) {
    StrvBuilder lines = {0};
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/task", unit->main.process.pid);
    auto_closedir DIR *threads = opendir(path);
    pid_t tid;
    for (int i = 0; threads && i < THREADS_MAX && (tid = process_next(threads)) > 0; i++)
        add_thread(&lines, tid);

    strv_free(TAKE(unit->evidence));
    (void)strv_finish(&lines, &unit->evidence);
}

/* A service that pings at half time, as is the custom, is healthy; so only a kill reports it. */
void evidence_report(Unit *unit) {
    auto_strv char **lines = TAKE(unit->evidence);
    size_t count = 0;

    if (!lines)
        return;
    report_about(unit->host, unit, LOG_ERR, MESSAGE_HANG, NULL,
                 "%s hangs; its threads when it fell silent:", unit_name(unit));
    STRV_FOREACH(line, lines) {
        auto_free char *escaped = text_escape(line);
        if (escaped && count++ < LINES_IN_TAIL)
            unit_add_to_tail(unit, getpid(), escaped);
        report_about(unit->host, unit, LOG_ERR, NULL, NULL, "%s", line);
    }
}
