/* The grammar of commands, for whoever makes them from something other than YAML. */
#pragma once

#include "supervisor/config/model.h"

bool command_verb_exists(const char *name);
/* The words start with the verb. The result points into them, and has no location. */
int command_parse(char **words, Command *ret, Error *error);

/* Whether the first argument names a service, or a class. */
bool command_names_service(const Command *command);
bool command_names_class(const Command *command);
