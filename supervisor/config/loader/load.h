/* YAML to Config. A failure says "FILE:LINE:COLUMN: cause". */
#pragma once

#include "supervisor/config/model.h"

/* Who system_server is, where the prefix is /usr. */
#define SYSTEM_ACCOUNT "zygote-system"

/*
 * The path is a file or a directory of *.yaml. Each override is NAME=VALUE, as --set gives it, and
 * wins over the files. These properties are built in:
 *
 *   ro.supervisor.uid, ro.supervisor.gid   of the calling process
 *   ro.zygote.libdir64, ro.zygote.libdir32 where each ABI's plug-ins are installed
 *   ro.zygote.confdir                      where the shipped configuration is
 *   ro.zygote.system_user, .system_group   who the shipped system_server runs as
 */
int config_load(const char *path, char *const *overrides, Config **ret, Error *error);
/* The same for another installation, whose built-in properties are given as NAME=VALUE. */
int config_load_for(const char *path, char *const *built_ins, char *const *overrides, Config **ret,
                    Error *error);
/* The same for a document in memory, as if it were the file at that path. */
int config_load_text(const char *path, const char *text, size_t size, char *const *overrides,
                     Config **ret, Error *error);
/* The installed configuration, as a new string. */
char *config_default_path(void);
