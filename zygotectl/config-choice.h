/* --config and --set, for the commands that read a configuration and need no supervisor. */
#pragma once

#include "common/strv.h"
#include "supervisor/config/model.h"

/* All zeroes is the installed configuration. */
typedef struct ConfigChoice {
    const char *path;
    StrvBuilder overrides;
    char *installed_path;
    Config *config;
} ConfigChoice;

/* Takes the option's argument if it is 'c' or 's', and says whether it was. */
bool config_choice_take(ConfigChoice *choice, int option);
/* Fills in "path" and "config". Returns the status to exit with, having said what is wrong. */
int config_choice_load(ConfigChoice *choice);
void config_choice_done(ConfigChoice *choice);
