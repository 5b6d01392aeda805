/* Paths in the image that --root names. */
#pragma once

#include "zygotectl/rc/files.h"

/* The path to open on this machine, or NULL with errno set. No link leads out of the image. */
char *rc_root_resolve(const RcFiles *files, const char *path);
bool rc_root_has(const RcFiles *files, const char *path);
/* For people, in the arena. */
const char *rc_root_name(RcFiles *files, const char *path);

/*
 * A partition that lives inside another is reached by a link, which unpacking often loses. For a
 * whole image this gives the path that the link would have led to, and otherwise the path itself.
 */
const char *rc_root_mend(RcFiles *files, const char *path);

/* A directory's names, sorted and without backups, in the arena. NULL with errno set. */
char **rc_list_directory(Arena *arena, const char *directory);
/* The same in the image. Empty if it cannot be read. */
char **rc_root_list(RcFiles *files, const char *path);
/* What can stand between the two to name a file, in the arena. */
char **rc_root_complete(RcFiles *files, const char *before, const char *after);
