#include "supervisor/host/notify/message.h"

#include <limits.h>

#include "common/parse.h"
#include "common/text.h"

static bool read_number(const char *line, const char *key, uint64_t max, uint64_t *ret) {
    const char *value = text_after(line, key);
    return value && parse_unsigned(value, max, ret) == 0;
}

NotifyMessage notify_message_parse(char *text) {
    NotifyMessage message = {0};
    uint64_t pid = 0;

    for (const char *line; (line = strsep(&text, "\n"));) {
        message.ready |= text_equal(line, "READY=1");
        message.ping |= text_equal(line, "WATCHDOG=1");
        message.trigger |= text_equal(line, "WATCHDOG=trigger");
        message.sets_watchdog |= read_number(line, "WATCHDOG_USEC=", UINT64_MAX, &message.watchdog);
        read_number(line, "EXTEND_TIMEOUT_USEC=", UINT64_MAX, &message.extension);
        read_number(line, "MAINPID=", INT_MAX, &pid);
        message.status = text_or(text_after(line, "STATUS="), message.status);
    }
    message.main_pid = (pid_t)pid;
    return message;
}
