#include "supervisor/host/unit/evidence.h"

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/log/message-ids.h"
#include "supervisor/host/process/threads.h"

/* The log gets them all. In the tail, they must leave room for what the service said last. */
#define LINES_IN_TAIL 64

void evidence_collect(Unit *unit) {
    strv_free(TAKE(unit->evidence));
    (void)threads_describe(unit->main.process.pid, &unit->evidence);
}

/* A service that pings at half time, as is the custom, is healthy; so only a kill reports it. */
void evidence_report(Unit *unit) {
    auto_strv char **lines = TAKE(unit->evidence);
    size_t count = 0;

    if (!lines)
        return;
    journal_print(unit->site->journal, entry_about(unit, LOG_ERR, MESSAGE_HANG, NULL),
                  "%s hangs; its threads when it fell silent:", unit_name(unit));
    STRV_FOREACH(line, lines) {
        auto_free char *escaped = text_escape(line);
        if (escaped && count++ < LINES_IN_TAIL)
            output_keep(&unit->output, getpid(), escaped);
        journal_print(unit->site->journal, entry_about(unit, LOG_ERR, NULL, NULL), "%s", line);
    }
}
