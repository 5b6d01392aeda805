/* Android's users and groups, which share one table of names. */
#pragma once

#include "common/cleanup.h"

#define ANDROID_ID_SYSTEM 1000

/* "system", "oem_2901", "u10_a57", "u10_system", or a number in C's notation. -ESRCH for any other
 * name, which a vendor may have defined, and -EINVAL for what is neither a name nor an id. */
int android_id_parse(const char *text, uint32_t *ret);
