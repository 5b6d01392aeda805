/* Resource files and reserved ranges. They last as long as the process, and apps find them by name
 * through zygote-app.h. */
#pragma once

#include "common/error.h"

#define MAPPING_RESOURCE "resource"
#define MAPPING_ADDRESS_SPACE "address-space"

int mapping_add_resource(const char *name, const char *path, Error *error);
int mapping_reserve(const char *name, uint64_t size, Error *error);
