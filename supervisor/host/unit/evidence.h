/* What a silent service's threads were doing at half time, kept in case it turns out to hang. */
#pragma once

#include "supervisor/host/unit/unit.h"

void evidence_collect(Unit *unit);
void evidence_report(Unit *unit);
