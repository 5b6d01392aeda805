/* zygote-trace: the stacks of one process, for the supervisor. See common/control/trace.h. */
#include <limits.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "common/exit-status.h"
#include "common/fs.h"
#include "common/parse.h"
#include "common/text.h"
#include "tracer/confine.h"
#include "tracer/fault.h"
#include "tracer/frames.h"
#include "tracer/java.h"
#include "tracer/report.h"
#include "tracer/stacks.h"

/* The supervisor kills a tracer that lies idle, so no wait is longer than this at a time. */
#define WAIT_STEP_MSEC 2
/* Java's threads come first, but a deaf VM must not cost the native ones their deadline. */
#define JAVA_HEAD_START (300 * USEC_PER_MSEC)

static int meet_handler(usec_t deadline, pid_t *ret_tid, Error *error) {
    struct pollfd answer = {TRACE_FD_CONNECTION, POLLIN};
    int32_t id = getpid();

    (void)send(answer.fd, &id, sizeof(id), MSG_NOSIGNAL | MSG_DONTWAIT);
    while (poll(&answer, 1, WAIT_STEP_MSEC) == 0 && usec_now() < deadline)
        continue;
    if (recv(answer.fd, &id, sizeof(id), MSG_DONTWAIT) != sizeof(id) || id <= 0)
        return error_set(error, EPROTO, "its crash handler did not answer");
    *ret_tid = id;
    return 0;
}

static int hold(Tracee *tracee, bool has_crashed, Error *error) {
    pid_t crashing = 0;

    int r = has_crashed ? meet_handler(usec_now() + tracee->patience, &crashing, error) : 0;
    if (r >= 0)
        r = tracee_seize(tracee, crashing, error);
    if (r < 0)
        return r;
    if (has_crashed)
        (void)shutdown(TRACE_FD_CONNECTION, SHUT_RDWR);
    tracee_await_stops(tracee);
    return 0;
}

/* Talking to a VM takes rights that the unwinder gives up. It begins when the gate is closed. */
static pid_t fork_java_asker(const Tracee *tracee, int *ret_gate) {
    int gate[2];

    pid_t pid = pipe2(gate, O_CLOEXEC) < 0 ? -1 : fork();
    if (pid < 0)
        return -errno;
    close(gate[pid == 0 ? 1 : 0]);
    report_hold();
    if (pid > 0) {
        *ret_gate = gate[1];
        return pid;
    }
    if (read(gate[0], &(char){0}, 1) == 0)
        java_report_threads(tracee);
    report_flush();
    _exit(EXIT_SUCCESS);
}

static void await_java_asker(const Tracee *tracee, pid_t asker, int *gate) {
    usec_t deadline = usec_now() + JAVA_HEAD_START;

    tracee_release(tracee);
    close_fd(gate);
    while (waitpid(asker, NULL, WNOHANG) == 0) {
        if (usec_now() >= deadline)
            report_flush();
        (void)poll(NULL, 0, WAIT_STEP_MSEC);
    }
}

static int trace(Tracee *tracee, bool has_crashed, Error *error) {
    static Vector images;
    pid_t supervisor = getppid();

    int r = hold(tracee, has_crashed, error);
    if (r >= 0)
        r = images_list(tracee, &images, error);
    if (r >= 0)
        r = confine_to_user_of(tracee_live_id(tracee), error);
    if (r < 0)
        return r;

    bool runs_java = image_named(&images, "libjava.so");
    auto_close int gate = -1;
    pid_t asker = runs_java && !has_crashed ? fork_java_asker(tracee, &gate) : 0;
    if (asker < 0)
        report_note("No Java thread dump: cannot fork: %s.", strerror(-asker));
    frames_prepare(&images);
    r = confine_to_reading(error);
    if (r < 0)
        return r;

    size_t room = ROOM_FOR_STACKS - (asker > 0 ? ROOM_FOR_JAVA : 0);
    if (has_crashed)
        fault_report(tracee, supervisor);
    if (has_crashed && runs_java)
        java_report_crash(tracee, &room);
    r = stacks_report(tracee, &images, room, error);
    if (asker > 0)
        await_java_asker(tracee, asker, &gate);
    return r;
}

int main(int argc, char **argv) {
    static Tracee tracee;
    uint64_t pid;
    Error error;

    if (argc != 4 || (!text_equal(argv[1], "crash") && !text_equal(argv[1], "hang")) ||
        parse_unsigned(argv[2], INT_MAX, &pid) < 0 ||
        parse_unsigned(argv[3], TRACE_DEADLINE, &tracee.patience) < 0 ||
        fcntl(TRACE_FD_PROCESS, F_GETFD) < 0) {
        fputs(TRACE_PROGRAM " is run by zygote-supervisor, not by hand\n", stderr);
        return EXIT_USAGE;
    }
    tracee.process = (Process){(pid_t)pid, TRACE_FD_PROCESS};
    if (trace(&tracee, text_equal(argv[1], "crash"), &error) < 0)
        report_note("No backtrace of process %d: %s.", tracee.process.pid, error.text);
    report_flush();
    report_add(TRACE_END, "%s", "");
    /* This lets the threads go. Exit handlers would run into the filter. */
    _exit(EXIT_SUCCESS);
}
