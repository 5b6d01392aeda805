#include "supervisor/host/log/journal.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "common/text.h"
#include "common/usec.h"
#include "common/vector.h"
#include "supervisor/host/base/watch.h"

#define BACKLOG_MAX ((size_t)1 << 20)
#define LAST_MOMENT USEC_PER_SEC
#define RECONNECT_INTERVAL (250 * USEC_PER_MSEC)

static bool stderr_is_journal(const struct stat *stream) {
    char identity[64];
    snprintf(identity, sizeof(identity), "%ju:%ju", (uintmax_t)stream->st_dev,
             (uintmax_t)stream->st_ino);
    return text_equal(getenv("JOURNAL_STREAM"), identity);
}

/* Again and again, since the socket may be made anew while somebody still holds the old one. */
static void reconnect(Journal *journal) {
    static const struct sockaddr_un address = {AF_UNIX, "/run/systemd/journal/socket"};

    journal->is_cut_off =
        connect(journal->fd, (const struct sockaddr *)&address, sizeof(address)) < 0;
    journal->connected_at = usec_now();
}

static bool connect_journal(Journal *journal) {
    journal->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    reconnect(journal);
    if (journal->is_cut_off)
        close_fd(&journal->fd);
    journal->is_cut_off = false;
    return journal->fd >= 0;
}

static ssize_t send_to_journal(Journal *journal, const char *record, size_t size) {
    if (usec_since(usec_now(), journal->connected_at) >= RECONNECT_INTERVAL)
        reconnect(journal);
    for (int tries = 0; tries < 2 && !journal->is_cut_off; tries++) {
        ssize_t sent = send(journal->fd, record, size, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent >= 0 || (errno != ECONNREFUSED && errno != ENOTCONN))
            return sent;
        reconnect(journal);
    }
    return 0;
}

/* O_NONBLOCK on stderr itself would change it for everyone who shares it, so it is opened anew. */
static int reopen_stderr(const struct stat *stream) {
    int fd = -1;

    if (S_ISFIFO(stream->st_mode) || S_ISCHR(stream->st_mode))
        fd = open("/proc/self/fd/2", O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    return fd >= 0 ? fd : or_errno(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3));
}

/*
 * How much the destination took: 0 if it is full. Another user's pipe cannot be opened anew, and so
 * may block; but once it polls as writable, it takes PIPE_BUF bytes at once.
 */
static ssize_t write_some(Journal *journal, const char *record, size_t size) {
    struct pollfd ready = {journal->fd, POLLOUT};
    ssize_t written;

    if (journal->structured)
        written = send_to_journal(journal, record, size);
    else if (journal->is_socket)
        written = send(journal->fd, record, size, MSG_DONTWAIT | MSG_NOSIGNAL);
    else if (journal->writable && poll(&ready, 1, 0) == 0)
        written = 0;
    else
        written = write(journal->fd, record, journal->writable ? MIN(size, PIPE_BUF) : size);
    return written < 0 && errno == EAGAIN ? 0 : written;
}

static void count_drop(Journal *journal) {
    journal->n_dropped++;
    journal->n_unreported++;
}

static void flush(Journal *journal) {
    size_t done = 0;

    while (done < journal->size) {
        size_t length = strlen(journal->backlog + done);
        ssize_t written = write_some(journal, journal->backlog + done, length);
        if (written == 0)
            break;
        if (written < 0)
            count_drop(journal);
        done += written < 0 || (size_t)written == length ? length + 1 : (size_t)written;
    }
    journal->size -= done;
    if (done > 0)
        memmove(journal->backlog, journal->backlog + done, journal->size);
    if (journal->writable)
        (void)sd_event_source_set_enabled(journal->writable,
                                          journal->size > 0 && !journal->is_cut_off ? SD_EVENT_ON
                                                                                    : SD_EVENT_OFF);
    if (journal->retry && journal->size > 0)
        (void)watch_move(journal->retry, usec_now() + RECONNECT_INTERVAL);
}

static char *format_fields(const JournalEntry *entry) {
    char *record = NULL;
    size_t size;
    FILE *out = open_memstream(&record, &size);
    if (!out)
        return NULL;

    fprintf(out, "MESSAGE=%s\nPRIORITY=%d\nSYSLOG_IDENTIFIER=%s\n", entry->text, entry->priority,
            text_or(entry->identifier, program_invocation_short_name));
    if (entry->pid > 0)
        fprintf(out, "ZYGOTE_PID=%d\n", entry->pid);
    if (entry->service)
        fprintf(out, "ZYGOTE_SERVICE=%s\n", entry->service);
    if (entry->abi > 0)
        fprintf(out, "ZYGOTE_ABI=%u\n", entry->abi);
    if (!text_is_empty(entry->cause))
        fprintf(out, "ZYGOTE_CAUSE=%s\n", entry->cause);
    if (entry->crash > 0)
        fprintf(out, "ZYGOTE_CRASH=%ju\n", (uintmax_t)entry->crash);
    if (entry->message_id)
        fprintf(out, "MESSAGE_ID=%s\n", entry->message_id);
    fclose(out);
    return record;
}

static char *format_line(const JournalEntry *entry) {
    if (entry->identifier)
        return text_format("%s[%d]: %s\n", entry->identifier, entry->pid, entry->text);
    return text_format("%s: %s%s\n", program_invocation_short_name,
                       entry->priority == LOG_WARNING ? "warning: " : "", entry->text);
}

static void submit(Journal *journal, const JournalEntry *entry) {
    auto_free char *record = journal->structured ? format_fields(entry) : format_line(entry);
    size_t size = record ? strlen(record) + 1 : 0;
    bool was_blocked = journal->size > 0 && journal->writable;

    if (!record || journal->size + size > BACKLOG_MAX ||
        array_reserve(&journal->backlog, &journal->capacity, journal->size + size, 1) < 0) {
        count_drop(journal);
        return;
    }
    memcpy(journal->backlog + journal->size, record, size);
    journal->size += size;
    /* journald counts more urgent lines apart. */
    if (entry->priority >= LOG_NOTICE)
        allowance_spend(&journal->allowance, usec_now());
    if (!was_blocked)
        flush(journal);
}

static void report_drops(Journal *journal) {
    uint64_t n_dropped = journal->n_dropped;
    uint64_t n_unreported = journal->n_unreported;
    char text[96];

    if (n_unreported == 0 || journal->size > 0)
        return;
    snprintf(text, sizeof(text), "%ju lines were dropped because the log would not take them",
             (uintmax_t)n_unreported);
    submit(journal, &(JournalEntry){LOG_WARNING, text});
    /* If this one was lost too, it is owed still. */
    journal->n_unreported = journal->n_dropped > n_dropped ? n_unreported : 0;
    journal->n_dropped = n_dropped;
}

void journal_write(Journal *journal, const JournalEntry *entry) {
    report_drops(journal);
    submit(journal, entry);
}

void journal_print(Journal *journal, JournalEntry entry, const char *format, ...) {
    char raw[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(raw, sizeof(raw), format, arguments);
    va_end(arguments);

    auto_free char *text = text_escape(raw);
    auto_free char *cause = entry.cause ? text_escape(entry.cause) : NULL;
    entry.text = text_or(text, "out of memory");
    entry.cause = cause;
    journal_write(journal, &entry);
}

static int on_writable(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    flush(userdata);
    report_drops(userdata);
    return 0;
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    return on_writable(source, -1, 0, userdata);
}

static void on_log_message(int priority, const char *text, void *userdata) {
    journal_write(userdata, &(JournalEntry){priority, text});
}

int journal_open(Journal *journal, sd_event *event, uint64_t allowance) {
    struct stat stream;

    journal->event = event;
    if (fstat(STDERR_FILENO, &stream) < 0)
        return -errno;
    journal->structured = stderr_is_journal(&stream) && connect_journal(journal);
    journal->allowance.limit = journal->structured ? allowance : 0;
    journal->is_socket = journal->structured || S_ISSOCK(stream.st_mode);
    if (!journal->structured)
        journal->fd = reopen_stderr(&stream);
    if (journal->fd < 0)
        return journal->fd;

    int r = sd_event_add_io(event, &journal->writable, journal->fd, EPOLLOUT, on_writable, journal);
    if (r >= 0 && journal->structured)
        r = watch_time(event, USEC_INFINITY, on_retry, journal, &journal->retry);
    if (r < 0 && r != -EPERM)
        return r;
    flush(journal);
    log_set_sink(on_log_message, journal);
    return 0;
}

void journal_close(Journal *journal) {
    usec_t deadline = usec_now() + LAST_MOMENT;
    struct pollfd ready = {journal->fd, POLLOUT};

    while (journal->size > 0 && !journal->is_cut_off && usec_now() < deadline &&
           poll(&ready, 1, usec_poll_timeout(deadline)) > 0)
        flush(journal);
    log_set_sink(NULL, NULL);
    watch_end(&journal->writable);
    watch_end(&journal->retry);
    close_fd(&journal->fd);
    free(journal->backlog);
}
