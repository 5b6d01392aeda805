#include "supervisor/host/process/predecessor.h"

#include <poll.h>
#include <sys/random.h>

#include "common/log.h"

#define CLEAR_UP_TIMEOUT (10 * USEC_PER_SEC)

/* Returns how many it has found. The last of them is waited for. */
static unsigned kill_marked(DIR *proc, uint32_t nonce) {
    AUTO_DONE(process_done) Process last = PROCESS_NONE;
    unsigned count = 0;

    rewinddir(proc);
    for (pid_t pid; (pid = process_next(proc)) > 0;) {
        AUTO_DONE(process_done) Process process = PROCESS_NONE;
        if (pid == getpid() || process_open(pid, &process) < 0 ||
            mark_supervisor(mark_of(pid)) != nonce || process_has_exited(&process) ||
            process_signal(&process, SIGKILL) < 0)
            continue;
        process_done(&last);
        last = (Process){pid, take_fd(&process.fd)};
        count++;
    }
    if (count > 0)
        (void)poll(&(struct pollfd){last.fd, POLLIN}, 1, 100);
    return count;
}

static void clear_up(ProcessTable *table, int record_fd) {
    char text[32] = "";
    usec_t deadline = usec_now() + CLEAR_UP_TIMEOUT;

    if (pread(record_fd, text, sizeof(text) - 1, 0) <= 0)
        return;
    uint32_t nonce = (uint32_t)strtoul(text, NULL, 10);
    if (nonce == 0 || nonce == UINT32_MAX)
        return;

    unsigned count = kill_marked(table->proc, nonce);
    if (count > 0)
        log_warning("the last supervisor did not stop; killed %u of its processes", count);
    while (count > 0 && usec_now() < deadline)
        count = kill_marked(table->proc, nonce);
}

static void choose_nonce(ProcessTable *table, int record_fd, const char *path) {
    char text[16];
    uint32_t random = (uint32_t)usec_now() ^ (uint32_t)getpid() << 16;

    (void)!getrandom(&random, sizeof(random), GRND_INSECURE);
    /* Neither a limit that a person would set, nor "unlimited". */
    table->nonce = (random >> 2) | UINT32_C(1) << 30;
    int length = snprintf(text, sizeof(text), "%u\n", table->nonce);
    if (pwrite(record_fd, text, (size_t)length, 0) != length)
        log_warning("cannot write to %s: if this supervisor is killed, the next one "
                    "will not find its processes",
                    path);
}

void predecessor_replace(ProcessTable *table, int record_fd, const char *path) {
    clear_up(table, record_fd);
    choose_nonce(table, record_fd, path);
}
