/* The text of a seccomp profile, read into one action for each system call. */
#pragma once

#include "common/text-file.h"

typedef struct SyscallRule {
    int number; /* libseccomp's, which also has numbers for the calls of other ABIs */
    uint32_t action;
} SyscallRule;

/* All zeroes is empty. Actions are SCMP_ACT_ values. */
typedef struct SyscallRules {
    SyscallRule *items;
    size_t count;
    size_t capacity;
    bool has_default;
    uint32_t default_action;
} SyscallRules;

/* The text of the built-in profile of that name, or NULL. */
const char *syscall_rules_built_in(const char *name);
/* Fills in empty rules, which need syscall_rules_done() whatever the result. */
int syscall_rules_parse(SyscallRules *rules, TextFile *file, Error *error);
uint32_t syscall_rules_action(const SyscallRules *rules, int number);
void syscall_rules_done(SyscallRules *rules);
