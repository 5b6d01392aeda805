#include "supervisor/host/log/output.h"

#include "common/fs.h"
#include "common/text.h"
#include "supervisor/host/base/watch.h"

/* Small, so that a flood takes turns with everything else. */
#define READ_SIZE 4096
#define LINE_SIZE_MAX 16384
#define CONTINUED " [line continues]"
#define DRAIN_SIZE_MAX ((size_t)1 << 20)
#define BUDGET_WINDOW (10 * USEC_PER_SEC)
#define BUDGET_LINES 20000
#define CHATTY_LINES 100
#define LAST_WORDS 5

static const char *writer_name(const Output *output) {
    return output->name || !output->log ? output->name : output->log->service;
}

static void forward(const Output *output, pid_t pid, const char *text) {
    JournalEntry entry = {LOG_INFO, text, writer_name(output), pid};

    if (output->log) {
        entry.service = output->log->service;
        entry.abi = output->log->abi;
    }
    journal_write(output->journal, &entry);
}

static void report_drops(Output *output) {
    if (output->budget.n_unreported == 0)
        return;
    log_warning("%s wrote too fast: %ju lines were dropped", writer_name(output),
                (uintmax_t)output->budget.n_unreported);
    output->budget.n_unreported = 0;
}

static bool spend_budget(Output *output) {
    OutputBudget *budget = &output->budget;
    usec_t now = usec_now();

    if (now - budget->window_start >= BUDGET_WINDOW) {
        report_drops(output);
        budget->window_start = now;
        budget->n_lines = 0;
    }
    bool is_chatty = budget->n_lines >= CHATTY_LINES;
    if (budget->n_lines < BUDGET_LINES &&
        allowance_has_room(&output->journal->allowance, is_chatty, now)) {
        budget->n_lines++;
        return true;
    }
    budget->n_unreported++;
    output->journal->n_withheld++;
    if (output->log)
        output->log->n_lines_dropped++;
    return false;
}

static void keep(const Output *output, pid_t pid, const char *text) {
    Journal *journal = output->journal;

    if (!output->log)
        return;
    TailLine line = {usec_wall_clock(),       pid, text, ++journal->last_line, writer_name(output),
                     output->app_tail != NULL};
    tail_add(&output->log->tail, journal->tail_size, line);
    if (output->app_tail)
        tail_add(output->app_tail, journal->tail_size, line);
}

void output_add_note(const Output *output, const char *text) {
    auto_free char *escaped = text_escape(text);

    if (escaped)
        keep(output, getpid(), escaped);
}

static void emit(Output *output, const char *bytes, size_t size, bool is_cut) {
    char text[TEXT_ESCAPED_SIZE(LINE_SIZE_MAX) + sizeof(CONTINUED)];

    stpcpy(text + text_escape_into(text, bytes, size), is_cut ? CONTINUED : "");
    keep(output, output->pid, text);
    if (!output->is_quiet && spend_budget(output))
        forward(output, output->pid, text);
}

/* Where to cut a line that is too long, so that no character is cut in two. */
static size_t cut_point(const char *bytes) {
    size_t size = LINE_SIZE_MAX;
    while (size > LINE_SIZE_MAX - 3 && (bytes[size] & 0xc0) == 0x80)
        size--;
    return size;
}

/* Returns how much it has used. */
static size_t emit_lines(Output *output, const char *bytes, size_t size) {
    for (size_t used = 0;;) {
        const char *line = bytes + used;
        const char *end = memchr(line, '\n', MIN(size - used, LINE_SIZE_MAX + 1));
        if (!end && size - used <= LINE_SIZE_MAX)
            return used;

        size_t length = end ? (size_t)(end - line) : cut_point(line);
        used += length + (end != NULL);
        emit(output, line, length - (end && length > 0 && end[-1] == '\r'), !end);
    }
}

static void end_line(Output *output) {
    if (output->partial_size > 0)
        emit(output, output->partial, output->partial_size, false);
    free(TAKE(output->partial));
    output->partial_size = 0;
}

/* Returns whether there was anything. */
static bool read_once(Output *output) {
    char buffer[LINE_SIZE_MAX + READ_SIZE];
    size_t size = output->partial_size;

    ssize_t got = read(sd_event_source_get_io_fd(output->source), buffer + size, READ_SIZE);
    if (got < 0 && errno == EAGAIN)
        return false;
    if (got <= 0) {
        end_line(output);
        watch_end(&output->source);
        return false;
    }
    if (size > 0)
        memcpy(buffer, output->partial, size);
    size += (size_t)got;

    size_t used = emit_lines(output, buffer, size);
    free(output->partial);
    output->partial = used < size ? malloc(size - used) : NULL;
    output->partial_size = output->partial ? size - used : 0;
    if (output->partial)
        memcpy(output->partial, buffer + used, output->partial_size);
    return true;
}

static int on_output(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    read_once(userdata);
    return 0;
}

int output_attach(Output *output, int fd) {
    (void)fd_set_nonblocking(fd, true);
    output->budget = (OutputBudget){.window_start = usec_now()};
    return watch_input(output->journal->event, fd, on_output, output, &output->source);
}

int output_open(Output *output, Error *error) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return error_errno(error, errno, "cannot create a pipe for its output");
    auto_close int write_end = ends[1];

    int r = output_attach(output, ends[0]);
    if (r < 0)
        return error_errno(error, r, "cannot watch its output");
    return take_fd(&write_end);
}

void output_set_writer(Output *output, pid_t pid) {
    output->pid = pid;
    if (output->source)
        (void)sd_event_source_set_enabled(output->source, pid > 0 ? SD_EVENT_ON : SD_EVENT_OFF);
}

/* They are what explains a crash, so they get through even at the end of a flood. */
static void forward_last_words(Output *output) {
    size_t n_lines = MIN(output->budget.n_unreported, LAST_WORDS);
    TailLine line;

    report_drops(output);
    if (!output->log || n_lines == 0)
        return;
    const Tail *tail = output->app_tail ? output->app_tail : &output->log->tail;
    for (size_t at = tail_seek(tail, n_lines); tail_next(tail, &at, &line);)
        forward(output, line.pid, line.text);
}

void output_drain(Output *output) {
    for (size_t i = 0; i < DRAIN_SIZE_MAX / READ_SIZE && output->source && read_once(output); i++)
        continue;
    end_line(output);
    forward_last_words(output);
}

void output_close(Output *output) {
    output_drain(output);
    watch_end(&output->source);
}
