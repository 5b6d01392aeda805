#include "supervisor/host/unit/evidence.h"

#include "common/control/trace.h"
#include "common/strv.h"
#include "supervisor/host/log/message-ids.h"
#include "supervisor/host/process/threads.h"
#include "supervisor/host/process/tree.h"
#include "supervisor/host/unit/faults.h"

/* The log gets them all. In the tail, they must leave room for what the service said last. */
#define LINES_IN_TAIL 64

/*
 * Descendants too, since a wrapper or a master is often only waiting for the one that hangs. Those
 * of a zygote are its apps, and are left out.
 */
static void list_processes(Unit *unit, Pids *pids) {
    ProcessTable *table = unit->site->processes;

    (void)pids_add(pids, unit->main.process.pid);
    for (size_t i = 0;
         !unit->zygote && unit->main.process.pid > 0 && i < MIN(pids->count, TRACE_PROCESSES_MAX);
         i++)
        tree_list_children(table->proc, pids->items[i], pids);
}

void evidence_collect(Unit *unit) {
    AUTO_DONE(pids_done) Pids pids = {0};
    StrvBuilder lines = {0};

    list_processes(unit, &pids);
    for (size_t i = 0; i < MIN(pids.count, TRACE_PROCESSES_MAX); i++) {
        if (pids.count > 1)
            strv_addf(&lines, "  process %d:", pids.items[i]);
        threads_describe(pids.items[i], &lines);
    }
    strv_free(TAKE(unit->evidence));
    (void)strv_finish(&lines, &unit->evidence);
}

static void log_threads(Unit *unit, char *const *lines) {
    size_t count = 0;

    journal_print(unit->site->journal, entry_about(unit, LOG_ERR, MESSAGE_HANG, NULL),
                  "%s hangs; its threads when it fell silent:", unit_name(unit));
    STRV_FOREACH(line, lines) {
        if (count++ < LINES_IN_TAIL)
            output_add_note(&unit->output, line);
        journal_print(unit->site->journal, entry_about(unit, LOG_ERR, NULL, NULL), "%s", line);
    }
}

static void trace_processes(Unit *unit) {
    AUTO_DONE(pids_done) Pids pids = {0};

    list_processes(unit, &pids);
    for (size_t i = 0; i < MIN(pids.count, TRACE_PROCESSES_MAX); i++) {
        AUTO_DONE(process_done) Process process = PROCESS_NONE;
        TreeNode node;
        if (process_open(pids.items[i], &process) >= 0 && tree_read_node(process.pid, &node) >= 0 &&
            (i == 0 || (!node.is_zombie && pids_contain(&pids, node.parent))))
            trace_add(unit->hang_trace, &process, -1);
    }
    if (pids.count > TRACE_PROCESSES_MAX)
        strv_addf(&unit->clues.notes, "Only the first %d of its processes were traced.",
                  TRACE_PROCESSES_MAX);
}

static void keep_kernels_view(Unit *unit) {
    auto_strv char **lines = TAKE(unit->hang_threads);

    strv_add(&unit->clues.backtrace, "in the kernel, when it fell silent:");
    strv_add_all(&unit->clues.backtrace, lines);
}

/* Not when it is collected: healthy services, too, commonly ping only at half of their timeout. */
bool evidence_report(Unit *unit, TraceReady *ready) {
    /* The policy's time for SIGABRT is running, and most of it belongs to the service. */
    usec_t patience = faults_patience_with(unit);
    pid_t pid = unit->main.process.pid;

    if (!unit->evidence)
        return false;
    unit->latest.has_hung = true;
    unit->hang_threads = TAKE(unit->evidence);
    log_threads(unit, unit->hang_threads);

    if (!faults_explain_emulation(unit, &unit->clues) && !unit->site->stand_in && pid > 0 &&
        !faults_is_holding(unit->site->faults, pid))
        unit->hang_trace = trace_new(unit->site->jobs, patience, ready, unit);
    if (unit->hang_trace)
        trace_processes(unit);
    else
        keep_kernels_view(unit);
    return unit->hang_trace != NULL;
}

bool evidence_conclude(Unit *unit) {
    if (!unit->hang_trace)
        return false;
    clues_take_trace(&unit->clues, TAKE(unit->hang_trace));
    keep_kernels_view(unit);
    return true;
}

void evidence_drop(Unit *unit) {
    trace_end(TAKE(unit->hang_trace), NULL);
    strv_free(TAKE(unit->hang_threads));
    strv_free(TAKE(unit->evidence));
}
