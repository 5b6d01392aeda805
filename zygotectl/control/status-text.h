/* zygotectl status for people: each service, with what a zygote has forked below it. */
#pragma once

#include <jansson.h>

/* "apps" are all that there are. Those in the status were asked for by name. */
void status_print(const json_t *status, json_t *apps);
