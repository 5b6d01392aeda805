/* Tells the zygote which way a target goes, so that no start is slow without a word. */
#include "common/log.h"
#include "common/text.h"
#include "zygote/child/internal.h"

void role_report_way(const Role *role, const TargetWay *way, int link_fd) {
    bool is_wanted = role->is_supervised || (role->request && role->request->reports_way);
    int flags = (way->preloaded ? WAY_PRELOADED : 0) | (way->curable ? WAY_CURABLE : 0);
    Error report;

    if (!is_wanted && !way->reason)
        return;
    error_format(&report, 0, "%s %s", text_or(way->reason, ""), way->explanation);
    (void)report_send(link_fd, REPORT_WAY, flags, &report);
    /* A service has nobody at a terminal, but it has a log. */
    if (role->is_supervised && way->curable)
        log_warning("slow start: %s", way->explanation);
}
