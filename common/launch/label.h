/* SELinux: whether it is on, and giving a process its label. */
#pragma once

#include "common/error.h"

typedef enum LabelMode {
    LABEL_DISABLED,
    LABEL_PERMISSIVE,
    LABEL_ENFORCING,
} LabelMode;

/* As it is now. Where SELinux is off this makes no system call. */
LabelMode label_mode(void);
/* "disabled", "permissive" or "enforcing". */
const char *label_mode_name(LabelMode mode);

/* Each does nothing where SELinux is off, and only warns of a failure where it is permissive. */
int label_set_now(const char *label, Error *error);
int label_set_on_exec(const char *label, Error *error);
/* A socket with the caller's label but this type, or with the caller's if there is no such type. */
int label_make_socket(const char *type, int domain, int socket_type);
/* In place of the transition that the policy would make. */
int label_keep_on_exec(Error *error);
