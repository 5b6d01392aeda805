#include "supervisor/host/kinds/kinds.h"

const UnitKind *kind_of(const Unit *unit) {
    const ServiceConfig *config = unit_config(unit);

    if (unit->site->stand_in)
        return &stand_in_kind;
    if (config->unit)
        return &systemd_kind;
    if (config->zygote)
        return &zygote_kind;
    return config->forked_by ? &forked_kind : &executed_kind;
}

bool kinds_tend(Site *site) {
    const Config *config = policy_config(site->policy);
    bool has_news = false;

    if (site->needs_no_tending == config)
        return false;
    site->needs_no_tending = config;
    VECTOR_FOREACH(Service, service, policy_services(site->policy)) {
        Unit *unit = service_userdata(service);
        const UnitKind *kind = kind_of(unit);

        /* A reload has made it another kind of service, and the old run is over. */
        if (unit->keeper && unit->keeper != kind &&
            (unit->stage == STAGE_IDLE || unit->kind != unit->keeper))
            unit->keeper->forget(unit);
        if (kind->tend)
            has_news |= kind->tend(unit);
        if (kind->tend || unit->keeper)
            site->needs_no_tending = NULL;
    }
    return has_news;
}
