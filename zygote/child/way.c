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

TargetWay way_of_spare(const Order *order, const Role *role, Error *text) {
    static const TargetWay ways[] = {
        [NEWS_FIRST] = {false, "no-waiting-vm",
                        "no VM waits with this identity, directory, class and options; "
                        "after a run, one will"},
        [NEWS_FULL] = {false, "java-pool-full", "other users hold every place in the Java pool"},
        [NEWS_STARTING] = {false, "vm-not-ready", "the VM for this request is still starting"},
        [NEWS_REFUSED] = {false, "vm-cannot-wait", "no VM can wait for this request: "},
        [NEWS_WAITING] = {false, "vm-out-of-date",
                          "the waiting VM has gone, or a file that it had read has changed"},
        [NEWS_SERVED] = {true, NULL, "it runs in a VM that is already started"},
    };
    bool is_dry_run = role->request && role->request->is_dry_run;

    TargetWay way =
        ways[is_dry_run && order->spare_news == NEWS_WAITING ? NEWS_SERVED : order->spare_news];
    error_format(text, 0, "%s%s", way.explanation, order->spare_detail);
    way.explanation = text->text;
    return way;
}
