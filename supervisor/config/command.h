/* The grammar of commands, whether their words come from YAML or from an .rc file. */
#pragma once

#include "supervisor/config/model.h"

bool command_verb_exists(const char *name);
/* The words start with the verb. The result points into them, and has no location. */
int command_parse(char **words, Command *ret, Error *error);
