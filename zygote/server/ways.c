/* Which way each child has gone, as the supervisor shows it: the starts that missed the preload. */
#include "common/control/control.h"
#include "common/text.h"
#include "zygote/server/internal.h"

static bool is_reason(const char *text, size_t length) {
    return length > 0 && length <= WAY_REASON_MAX &&
           strspn(text, "abcdefghijklmnopqrstuvwxyz-") == length;
}

/* An app's own code can write a report, so there is a limit to what is kept of them. */
static SlowStarts *find_count(Server *server, const char *reason) {
    for (size_t i = 0; i < ARRAY_SIZE(server->slow_starts); i++) {
        SlowStarts *each = &server->slow_starts[i];
        if (each->count == 0)
            snprintf(each->reason, sizeof(each->reason), "%s", reason);
        if (text_equal(each->reason, reason))
            return each;
    }
    return NULL;
}

static void count(Server *server, const char *reason) {
    char name[sizeof(CONTROL_FACT_SLOW_STARTS) + WAY_REASON_MAX];
    char digits[24];

    SlowStarts *starts = find_count(server, reason);
    if (!starts)
        return;
    snprintf(name, sizeof(name), CONTROL_FACT_SLOW_STARTS "%s", reason);
    snprintf(digits, sizeof(digits), "%ju", (uintmax_t)++starts->count);
    control_send_fact(server, name, digits);
}

void ways_note(Server *server, const char *service, const char *report) {
    char reason[WAY_REASON_MAX + 1] = "";
    size_t length = strcspn(report, " ");

    if (is_reason(report, length)) {
        memcpy(reason, report, length);
        count(server, reason);
    }
    auto_free char *name = service ? text_format(CONTROL_FACT_SLOW_SERVICE "%s", service) : NULL;
    if (name)
        control_send_fact(server, name, reason);
}
