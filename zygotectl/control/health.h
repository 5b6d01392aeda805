/* The verdict of zygotectl status --check. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* Says what is wrong with each that is unhealthy. Services that were asked for must also be up. */
bool health_check(const json_t *status, bool were_named);
