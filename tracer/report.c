#include "tracer/report.h"

#include "common/text.h"

#define LINE_LENGTH_MAX 400
/* A Java thread dump comes from a second process, with a share of its own. The rest is for notes.
 */
#define SHARE (TRACE_REPORT_MAX / 3)
#define SHORT_SHARE ((size_t)12 << 10)

static size_t share = SHARE;
static size_t n_written;

void report_keep_short(void) {
    share = SHORT_SHARE;
}

bool report_is_full(void) {
    return n_written >= share;
}

static void write_line(const char *tag, const char *text) {
    char escaped[TEXT_ESCAPED_SIZE(LINE_LENGTH_MAX)];

    text_escape_into(escaped, text, strlen(text));
    int length = dprintf(TRACE_FD_REPORT, "%s%s\n", tag, escaped);
    n_written += (size_t)MAX(length, 0);
}

void report_add(const char *tag, const char *format, ...) {
    bool is_line = text_equal(tag, TRACE_LINE);
    char text[LINE_LENGTH_MAX];
    va_list arguments;

    if (is_line && report_is_full())
        return;
    va_start(arguments, format);
    if (vsnprintf(text, sizeof(text), format, arguments) >= (int)sizeof(text))
        memcpy(text + sizeof(text) - sizeof("..."), "...", sizeof("..."));
    va_end(arguments);
    write_line(tag, text);
    if (is_line && report_is_full())
        write_line(TRACE_LINE, "(the rest is left out: it is too long)");
}
