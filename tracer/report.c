#include "tracer/report.h"

#include "common/text.h"

#define LINE_LENGTH_MAX 400
/* A record is JSON, which puts quotes, a comma and an indent around a line, and escapes these. */
#define LINE_OVERHEAD 8
#define DOUBLED "\"\\\t"

typedef struct Line {
    char text[TEXT_ESCAPED_SIZE(LINE_LENGTH_MAX)];
} Line;

static bool is_holding;
static StrvBuilder held;

static Line make_line(const char *text) {
    size_t length = strnlen(text, LINE_LENGTH_MAX);
    bool is_cut = length == LINE_LENGTH_MAX;
    Line line;

    text_escape_into(line.text, text, is_cut ? length - sizeof("...") : length);
    if (is_cut)
        memcpy(line.text + strlen(line.text), "...", sizeof("..."));
    return line;
}

void report_add(const char *tag, const char *format, ...) {
    char text[LINE_LENGTH_MAX + 1];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    Line line = make_line(text);
    if (is_holding)
        strv_addf(&held, "%s%s\n", tag, line.text);
    else
        dprintf(TRACE_FD_REPORT, "%s%s\n", tag, line.text);
}

static size_t size_in_record(const char *text) {
    Line line = make_line(text);
    size_t size = LINE_OVERHEAD;

    for (const char *at = line.text; *at; at++)
        size += strchr(DOUBLED, *at) ? 2 : 1;
    return size;
}

bool report_if_room(char *const *lines, size_t *room) {
    size_t size = 0;

    STRV_FOREACH(line, lines)
        size += size_in_record(line);
    if (size > *room)
        return false;
    *room -= size;
    STRV_FOREACH(line, lines)
        report_line("%s", line);
    return true;
}

void report_head(char *const *lines, size_t *room) {
    while (lines && *lines && report_if_room((char *[]){*lines, NULL}, room))
        lines++;
    report_left_out("lines", strv_length(lines));
}

void report_left_out(const char *what, size_t count) {
    if (count > 0)
        report_line("(%s left out for lack of room: %zu)", what, count);
}

void report_hold(void) {
    is_holding = true;
}

void report_flush(void) {
    auto_free char *text = held.count > 0 ? strv_join(held.items, "") : NULL;

    if (text)
        (void)!write(TRACE_FD_REPORT, text, strlen(text));
    strv_builder_done(&held);
    is_holding = false;
}
