/* The language runtimes that exist, what belongs to each, and loading their plug-ins. */
#pragma once

#include "zygote/runtimes/runtime.h"

typedef enum RuntimeId {
    RUNTIME_PYTHON,
    RUNTIME_JAVA,
    N_RUNTIMES,
} RuntimeId;

/* What has to be known of a runtime without loading it. */
typedef struct RuntimeType {
    const char *name;
    const char *item_kind;
    const char *const *options; /* each with its "=" */
} RuntimeType;

extern const RuntimeType runtime_types[N_RUNTIMES];

/* All zeroes is a runtime that is not configured. */
typedef struct RuntimeSlot {
    bool configured;
    StrvBuilder options;
    RuntimeSettings settings;
    const Runtime *started; /* NULL before that, and if it failed */
    char *failure;
} RuntimeSlot;

/* Each gives a RuntimeId, or -ENOENT. */
int runtime_by_name(const char *name);
int runtime_by_item_kind(const char *kind);
int runtime_by_option(const char *word);

bool is_java_target(const char *target);

int runtime_load(RuntimeId id, const Runtime **ret, Error *error);
void runtime_slot_done(RuntimeSlot *slot);
