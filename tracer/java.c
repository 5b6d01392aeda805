#include "tracer/java.h"

#include <poll.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "tracer/java-dump.h"
#include "tracer/report.h"

#define TIME_TO_PRINT (200 * USEC_PER_MSEC)
#define TEXT_SIZE_MAX ((size_t)16 << 20)

/* Reads until the end, the deadline, or TEXT_SIZE_MAX. */
static char *read_text(int fd, usec_t deadline) {
    struct pollfd input = {fd, POLLIN};
    char *text = calloc(TEXT_SIZE_MAX + 1, 1);
    ssize_t count = 1;

    for (size_t size = 0; text && count > 0 && poll(&input, 1, usec_poll_timeout(deadline)) > 0;) {
        count = read(fd, text + size, TEXT_SIZE_MAX - size);
        size += (size_t)MAX(count, 0);
    }
    return text;
}

/* Anybody can make a socket of that name. */
static int connect_to_vm(const Tracee *tracee, const char *name) {
    struct ucred peer;

    auto_close int fd = unix_socket_connect(name, SOCK_STREAM | SOCK_NONBLOCK);
    if (fd < 0 || getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)}) < 0 ||
        peer.pid != tracee->process.pid)
        return -ECONNREFUSED;
    return take_fd(&fd);
}

static int check_can_answer(const Tracee *tracee, Error *error) {
    auto_free char *status = NULL;

    int r = status_read(tracee_live_id(tracee), &status);
    if (r < 0)
        return error_errno(error, r, "cannot read its status");
    if (!(strtoull(status_field(status, "SigCgt"), NULL, 16) >> (SIGQUIT - 1) & 1))
        return error_set(error, ENOTSUP, "the VM does not handle SIGQUIT");
    return 0;
}

/* SIGQUIT makes the VM listen if it finds this file, and otherwise print the dump itself. */
static int start_listener(const Tracee *tracee, const char *name, Error *error) {
    const int flags = O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    char sign[32];
    int fd = -ECONNREFUSED;

    int r = check_can_answer(tracee, error);
    if (r < 0)
        return r;
    snprintf(sign, sizeof(sign), ".attach_pid%d", tracee->process.pid);
    auto_close int made = open(sign, flags, 0600);
    usec_t deadline = usec_now() + (made >= 0 ? tracee->patience / 2 : TIME_TO_PRINT);

    r = process_signal(&tracee->process, SIGQUIT);
    while (r >= 0 && (fd = connect_to_vm(tracee, name)) < 0 && usec_now() < deadline)
        (void)poll(NULL, 0, 2);
    if (made >= 0)
        (void)unlink(sign);
    if (r < 0)
        return error_errno(error, r, "cannot send SIGQUIT");
    if (fd < 0)
        return error_set(error, fd, "%s; it got SIGQUIT, so its output may have one",
                         made >= 0 ? "the VM did not listen" : "its /tmp is not writable");
    return fd;
}

static int ask_for_dump(const Tracee *tracee, char **ret, Error *error) {
    /* The protocol's version, the command, and three arguments. */
    static const char request[] = "1\0threaddump\0-l\0\0";
    /* The rest of the time is for reporting what has come. */
    usec_t deadline = usec_now() + tracee->patience / 5 * 4;
    char name[32];

    if (tracee->was_stopped)
        return error_set(error, EAGAIN, "the VM is stopped");
    if (fchdir(tracee->root_fd) < 0 || chdir("tmp") < 0)
        return error_errno(error, errno, "cannot enter its /tmp");
    snprintf(name, sizeof(name), ".java_pid%d", tracee->process.pid);
    auto_close int fd = connect_to_vm(tracee, name);
    if (fd < 0)
        fd = start_listener(tracee, name, error);
    if (fd < 0)
        return fd;
    /* A VM that dies of a signal would leave it there. */
    (void)unlink(name);

    if (send(fd, request, sizeof(request), MSG_NOSIGNAL) < 0)
        return error_errno(error, errno, "cannot ask the VM");
    auto_free char *answer = read_text(fd, deadline);
    if (!answer || !text_after(answer, "0\n"))
        return error_set(error, ETIMEDOUT, "the VM did not answer");
    *ret = TAKE(answer);
    return 0;
}

void java_report_threads(const Tracee *tracee) {
    auto_free char *answer = NULL;
    Error error;

    if (ask_for_dump(tracee, &answer, &error) < 0) {
        report_note("No Java thread dump: %s.", error.text);
        return;
    }
    if (!strstr(answer, "\nJNI global ref"))
        report_note("Only part of the Java thread dump: it is too long, or came too slowly.");
    java_dump_report(answer + strlen("0\n"));
}

/* Not one that an earlier process with this pid has left. */
static int open_fresh_log(int dir_fd, const char *path) {
    struct stat file;

    auto_close int fd = openat(dir_fd, path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &file) < 0 || !S_ISREG(file.st_mode) ||
        usec_since(usec_wall_clock(), (usec_t)file.st_mtime * USEC_PER_SEC) > USEC_PER_MINUTE)
        return -ENOENT;
    return take_fd(&fd);
}

/* From the heading to the next empty line. */
static void add_section(const char *log, const char *heading, StrvBuilder *lines) {
    const char *start = strstr(log, heading);
    const char *end = start ? strstr(start, "\n\n") : NULL;
    auto_free char *section = end ? strndup(start, (size_t)(end - start)) : NULL;

    java_dump_add_text(section, lines);
}

void java_report_crash(const Tracee *tracee, size_t *room) {
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};
    size_t share = ROOM_FOR_JAVA;
    char path[48];

    snprintf(path, sizeof(path), "tmp/hs_err_pid%d.log", tracee->process.pid);
    auto_close int beside = open_fresh_log(tracee->directory_fd, basename(path));
    auto_close int in_tmp = open_fresh_log(tracee->root_fd, path);
    auto_free char *log =
        beside >= 0 || in_tmp >= 0 ? read_text(beside >= 0 ? beside : in_tmp, 0) : NULL;
    if (!log) {
        report_note("No Java frames: the VM has left no %s in its directory or in /tmp.",
                    basename(path));
        return;
    }
    report_note("The VM's own report is %s, in %s.", basename(path),
                beside >= 0 ? "its working directory" : "/tmp");
    report_line("Java, from the VM's report:");
    add_section(log, "\nNative frames:", &lines);
    add_section(log, "\nJava frames:", &lines);
    add_section(log, "\nJava Threads:", &lines);
    report_head(lines.items, &share);
    *room -= ROOM_FOR_JAVA - share;
}
