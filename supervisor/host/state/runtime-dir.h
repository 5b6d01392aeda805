/* The runtime directory has one supervisor, which holds a lock on a file there. */
#pragma once

#include "supervisor/config/model.h"

typedef struct RuntimeDir {
    char *path;
    char *socket_dir;
    char *notify_dir;
    char *lock_path;
    int lock_fd; /* what is written to it is gone after a clean exit */
} RuntimeDir;

int runtime_dir_open(RuntimeDir *runtime, const char *path, Error *error);
void runtime_dir_close(RuntimeDir *runtime);
/* For clients, which choose a zygote by its ABI. */
void runtime_dir_list_zygotes(const RuntimeDir *runtime, const Config *config);
