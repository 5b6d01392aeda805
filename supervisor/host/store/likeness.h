/* Whether two crash records tell of the same failure. In doubt they do not. */
#pragma once

#include "supervisor/crash/record.h"

bool crashes_are_alike(const json_t *a, const json_t *b);
