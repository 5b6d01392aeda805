/* From init's rules for $ to ours. On Android "$$" is a dollar, and a bare $name is a property. */
#pragma once

#include "supervisor/config/properties.h"

/* Respells a word that init expands, so that we expand it to the same. */
int rc_respell(const char *word, char **ret, Error *error);
/* What init would make of the word, given these properties. */
int rc_expand(const Properties *properties, const char *word, char **ret, Error *error);
