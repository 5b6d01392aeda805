#include "supervisor/host/notify/message.h"

#include <limits.h>

#include "common/parse.h"
#include "common/text.h"

#define ERROR_NUMBER_MAX 4095

typedef struct Lines {
    const char *first; /* each ends in NUL */
    const char *end;
} Lines;

static const char *first_value(Lines lines, const char *key) {
    for (const char *line = lines.first; line < lines.end; line += strlen(line) + 1)
        if (text_after(line, key))
            return text_after(line, key);
    return NULL;
}

static bool has_line(Lines lines, const char *wanted) {
    for (const char *line = lines.first; line < lines.end; line += strlen(line) + 1)
        if (text_equal(line, wanted))
            return true;
    return false;
}

static bool read_number(Lines lines, const char *key, uint64_t max, uint64_t *ret) {
    const char *value = first_value(lines, key);
    return value && parse_unsigned(value, max, ret) == 0;
}

static NotifyState read_state(Lines lines) {
    if (has_line(lines, "STOPPING=1"))
        return NOTIFY_STOPPING;
    if (has_line(lines, "READY=1"))
        return NOTIFY_READY;
    return has_line(lines, "RELOADING=1") ? NOTIFY_RELOADING : NOTIFY_NO_NEWS;
}

NotifyMessage notify_message_parse(char *text) {
    static const char *const accesses[] = {
        [NOTIFY_ACCESS_ALL] = "all",
        [NOTIFY_ACCESS_MAIN] = "main",
        [NOTIFY_ACCESS_EXEC] = "exec",
        [NOTIFY_ACCESS_NONE] = "none",
    };
    Lines lines = {text, text + strlen(text)};
    uint64_t number;

    while (strsep(&text, "\r\n"))
        continue;
    NotifyMessage message = {
        .state = read_state(lines),
        .ping = text_equal(first_value(lines, "WATCHDOG="), "1"),
        .trigger = text_equal(first_value(lines, "WATCHDOG="), "trigger"),
        .error_number = read_number(lines, "ERRNO=", ERROR_NUMBER_MAX, &number) ? (int)number : -1,
        .access = parse_choice(text_or(first_value(lines, "NOTIFYACCESS="), ""), accesses,
                               ARRAY_SIZE(accesses)),
        .stores_fds = has_line(lines, "FDSTORE=1"),
        .status = first_value(lines, "STATUS="),
    };
    message.main_pid = read_number(lines, "MAINPID=", INT_MAX, &number) ? (pid_t)number : 0;
    message.sets_watchdog = read_number(lines, "WATCHDOG_USEC=", UINT64_MAX, &message.watchdog);
    (void)read_number(lines, "EXTEND_TIMEOUT_USEC=", UINT64_MAX, &message.extension);
    return message;
}
