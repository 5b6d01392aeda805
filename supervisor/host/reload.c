/* Reads the configuration again, hands it to the policy, and says what came of it. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "supervisor/host/internal.h"

void reload_report_done(ReloadReport *report) {
    strv_free(report->changes);
    strv_free(report->warnings);
}

void host_follow_config(Host *host) {
    const Config *config = policy_config(host->policy);

    host->journal.tail_size = config->supervisor.log_tail;
    runtime_dir_list_zygotes(&host->runtime, config);
}

static int list_warnings(const Host *host, const Config *config, char ***ret, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder warnings = {0};

    strv_add_all(&warnings, config->warnings);
    if (config->digests.startup != host->startup_digest)
        strv_add(&warnings, "state-dir, cgroup and the watchdog device change only when the "
                            "supervisor is restarted");
    return strv_finish(&warnings, ret) < 0 ? error_oom(error) : 0;
}

static int apply(Host *host, Config *config, const ReloadReport *report, Error *error) {
    bool is_ready = policy_has_booted(host->policy);

    int r = policy_reload(host->policy, config, error);
    if (r < 0)
        return r;

    if (is_ready)
        upward_announce(&host->upward, ANNOUNCE_RELOADING);
    STRV_FOREACH(warning, report->warnings)
        log_warning("%s", warning);
    auto_free char *summary = strv_join(report->changes, ", ");
    log_info("reloaded: %s", text_is_empty(summary) ? "nothing has changed" : summary);
    report_record(host, "reload", NULL, summary);
    host_follow_config(host);
    host_settle(host);
    if (is_ready)
        upward_announce(&host->upward, ANNOUNCE_READY);
    return 0;
}

static int reload(Host *host, bool dry_run, ReloadReport *report, Error *error) {
    AUTO(config_unref) Config *config = NULL;

    /* Pending actions may point into the old configuration. */
    host_settle(host);
    if (config_load(host->options->config_path, host->options->overrides, &config, error) < 0)
        return -EBADMSG;
    int r = policy_reload_plan(host->policy, config, &report->changes, error);
    if (r >= 0)
        r = list_warnings(host, config, &report->warnings, error);
    return r < 0 || dry_run ? r : apply(host, config, report, error);
}

int host_reload(Host *host, bool dry_run, ReloadReport *ret, Error *error) {
    ReloadReport report = {0};

    int r = reload(host, dry_run, &report, error);
    if (r < 0 && !dry_run)
        log_error("not reloading: %s", error->text);
    if (r >= 0 && ret)
        *ret = report;
    else
        reload_report_done(&report);
    return r;
}
