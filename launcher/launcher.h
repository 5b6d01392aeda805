/* Runs an app from a zygote as if it had been run directly: zygote-run, and zygotectl run. */
#pragma once

#include <getopt.h>

#include "common/error.h"

/* As env(1) has it. */
#define EXIT_OWN_FAILURE 125

/* What the user has asked for. All zeroes leaves everything to the launcher. */
typedef struct Choices {
    const char *runtime_dir;
    const char *abi;
    const char *zygote;
    const char *name;
    bool explains;
} Choices;

/* For getopt_long(). The first is --runtime-dir, which zygotectl takes ahead of its command. */
extern const struct option launcher_options[];
/* Takes one option's "val", and its value. */
int choices_take(Choices *choices, int option, const char *value, Error *error);
/* Takes the options that follow argv[0]. Returns the index of the first word that is none. */
int choices_parse(Choices *choices, char **argv, Error *error);

/* Reports its own failures, and returns the status to exit with. */
int launcher_run(const Choices *choices, char **argv);
