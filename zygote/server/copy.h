/*
 * For warm restarts: a copy of the zygote as it was when it had preloaded. The copy serves nobody,
 * outlives the zygote, and forks the next one when the supervisor asks (common/control/control.h).
 */
#pragma once

#include "common/control/message.h"
#include "common/vector.h"
#include "zygote/child/child.h"
#include "zygote/server/init.h"

/* What the zygote gathers for its copy while it preloads. */
typedef struct Copy {
    int link_fd; /* -1 if none is wanted, or it has been made */
    StrvBuilder file_stamps;
    Vector reports; /* of Message: each new zygote repeats them */
    bool is_incomplete;
} Copy;

/* Takes note of the program's own files. */
void copy_begin(Copy *copy, const Heritage *heritage);
void copy_note_preloaded(Copy *copy, const Message *report, char *const *file_stamps);
/* In the zygote: makes the copy, and gives its pid as fork() does. */
pid_t copy_fork(Copy *copy, Heritage *heritage, Error *error);
/* In the copy. Returns only in a new zygote, with that one's control socket. */
int copy_main(Copy *copy, Heritage *heritage, const Init *init, int watch_fd);
