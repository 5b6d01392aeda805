/* One line of seapp_contexts: whom it selects, and the label that it gives them. */
#pragma once

#include "common/error.h"

/* Each is also a field of seinfo, except the first and the last. */
typedef enum SeappFlag {
    SEAPP_SYSTEM_SERVER = 1 << 0,
    SEAPP_EPHEMERAL = 1 << 1,
    SEAPP_PRIVILEGED = 1 << 2,
    SEAPP_FROM_RUN_AS = 1 << 3,
    SEAPP_ISOLATED_COMPUTE = 1 << 4,
    SEAPP_SANDBOX_NEXT = 1 << 5,
    SEAPP_SANDBOX_AUDIT = 1 << 6,
    SEAPP_AUTO_PLAY = 1 << 7, /* Android 7 */
    SEAPP_V2 = 1 << 8,        /* Android 8 and 9 */
    SEAPP_OWNER = 1 << 9,
} SeappFlag;

typedef enum SeappLevelFrom {
    SEAPP_LEVEL_FROM_NONE = 0,
    SEAPP_LEVEL_FROM_APP = 1,
    SEAPP_LEVEL_FROM_USER = 2,
    SEAPP_LEVEL_FROM_ALL = SEAPP_LEVEL_FROM_APP | SEAPP_LEVEL_FROM_USER,
} SeappLevelFrom;

/* Its strings point into the file's text, and are NULL where the key is absent. */
typedef struct SeappLine {
    unsigned number;

    const char *user;
    const char *seinfo;
    const char *name;
    const char *path; /* of a file, so no process matches */
    unsigned flags_tested;
    unsigned flags;
    unsigned min_target_sdk;

    const char *domain;
    const char *level;
    SeappLevelFrom level_from;
} SeappLine;

/* Cuts the text into words, in place. */
int seapp_line_parse(char *text, SeappLine *ret, Error *error);
/* The flag that a field of seinfo stands for, or 0. */
unsigned seapp_flag_of_field(const char *field);
