/* --config and --set, for the commands that read a configuration and need no supervisor. */
#pragma once

#include "supervisor/config/model.h"
#include "zygotectl/cli.h"

/* All zeroes is the installed configuration. */
typedef struct ConfigChoice {
    const char *path;
    StrvBuilder overrides;
    char *installed_path;
    Config *config;
} ConfigChoice;

/* Takes the option's argument if it is 'c' or 's', and says whether it was. */
bool config_choice_take(ConfigChoice *choice, int option);
/* Lets the only operand stand for --config, and exits over any other. */
void config_choice_take_operand(ConfigChoice *choice, const Invocation *invocation);
/* Fills in "path" and "config". */
int config_choice_load(ConfigChoice *choice, Error *error);
/* Says that there is no such service, and returns the status to exit with. */
int config_choice_refuse_service(const ConfigChoice *choice, const char *name);
void config_choice_done(ConfigChoice *choice);
