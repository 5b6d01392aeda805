/* The state that the files of this folder share. */
#pragma once

#include "common/vector.h"
#include "zygote/preload/descriptors.h"
#include "zygote/preload/libraries.h"
#include "zygote/preload/preload.h"
#include "zygote/preload/privilege.h"
#include "zygote/preload/runtimes.h"

typedef enum ItemType {
    ITEM_RUNTIME,
    ITEM_LIBRARY,
    ITEM_RESOURCE,
    ITEM_ADDRESS_SPACE,
    ITEM_OF_RUNTIME,
} ItemType;

typedef struct Item {
    ItemType type;
    RuntimeId runtime; /* for ITEM_RUNTIME and ITEM_OF_RUNTIME */
    bool required;
    char *name;
    char *path;    /* of a resource */
    uint64_t size; /* of a reserved range */
} Item;

struct Preload {
    Vector items; /* in the order of loading */
    RuntimeSlot runtimes[N_RUNTIMES];
    StrvBuilder lists; /* the files that items were read from */
    char **vm_options;
    StrvBuilder class_map; /* NAME=TARGET */
    StrvBuilder meant_variables;
    PreloadUser user;

    pid_t loader; /* the process that loaded the items */
    Libraries libraries;
    Descriptors descriptors;
};

/* Whether a thread would be lost in a fork, found out by making one. */
bool preload_fork_loses_threads(Preload *preload);
