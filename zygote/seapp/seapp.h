/* Chooses an app's SELinux label from a seapp_contexts file: see zygote-seapp-contexts(5). */
#pragma once

#include <sys/types.h>

#include "common/text-file.h"

typedef struct Seapp Seapp;

typedef struct SeappQuery {
    uid_t uid;
    bool is_system_server;
    const char *seinfo; /* "tag[:field]...", or NULL */
    const char *name;   /* the nice name, or NULL */
} SeappQuery;

int seapp_load(const char *path, Seapp **ret, Error *error);
/* The same for a file that has been read, whose text it takes over. */
int seapp_parse(TextFile *file, Seapp **ret, Error *error);
void seapp_free(Seapp *seapp);
DEFINE_AUTO(Seapp *, seapp_free)

/*
 * The label, as a new string: "base", which is the zygote's own (getcon), with the domain and the
 * level replaced. -ESRCH if no line gives a domain. It asks the name service for a uid
 * that is no app's, which may block: call it in the child.
 */
int seapp_lookup(const Seapp *seapp, const SeappQuery *query, const char *base, char **ret,
                 Error *error);
