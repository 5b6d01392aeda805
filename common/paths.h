/* Where things are. Each function returns a new string, or NULL when out of memory. */
#pragma once

#include "common/build-config.h"

#define RUNTIME_DIR_VARIABLE "ZYGOTE_RUNTIME_DIR"
#define SYSTEM_RUNTIME_DIR "/run/zygote-supervisor"

/* Below the runtime directory. */
#define RUNTIME_SOCKET_DIR "socket" /* one socket for each name in the configuration */
#define RUNTIME_PRIVATE_BUS "bus"   /* D-Bus, directly to the supervisor */
/* Zygotes in the order in which clients try them, one a line: SERVICE SOCKET ABI,ABI... */
#define RUNTIME_ZYGOTE_LIST "zygotes"

/* What a path means when it is written in that file: a relative one starts at the file's folder. */
char *path_beside(const char *file, const char *path);

/*
 * One of the INSTALL_ directories, and a name in it unless that is NULL. The prefix is found from
 * the running program, so an installation works wherever it is moved.
 */
char *install_path(const char *directory, const char *name);

/*
 * $ZYGOTE_RUNTIME_DIR if set. Otherwise the system's for root; for other users their own, under
 * $XDG_RUNTIME_DIR, though a client falls back to the system's if theirs does not exist.
 */
char *runtime_dir_for_server(void);
char *runtime_dir_for_client(void);
/* Where a supervisor in that runtime directory keeps its state, unless it is told. */
char *state_dir_for(const char *runtime_dir);
