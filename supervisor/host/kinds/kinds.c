#include "supervisor/host/kinds/kinds.h"

const UnitKind *kind_of(const Unit *unit) {
    const ServiceConfig *config = unit_config(unit);

    if (unit->site->stand_in)
        return &stand_in_kind;
    if (config->zygote)
        return &zygote_kind;
    return config->forked_by ? &forked_kind : &executed_kind;
}
