#include "common/log.h"

#include <stdarg.h>

#include "common/text.h"

#define MESSAGE_MAX 2048

static LogSink *current_sink;
static void *current_userdata;

void log_set_sink(LogSink *sink, void *userdata) {
    current_sink = sink;
    current_userdata = userdata;
}

void log_message(int priority, const char *format, ...) {
    int saved_errno = errno;
    char raw[MESSAGE_MAX];
    char text[TEXT_ESCAPED_SIZE(MESSAGE_MAX)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(raw, sizeof(raw), format, arguments);
    va_end(arguments);
    text_escape_into(text, raw, strlen(raw));

    if (current_sink)
        current_sink(priority, text, current_userdata);
    else
        dprintf(STDERR_FILENO, "%s: %s%s\n", program_invocation_short_name,
                priority == LOG_WARNING ? "warning: " : "", text);
    errno = saved_errno;
}
