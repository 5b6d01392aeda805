/* libyaml's complaints, with a location and a remedy for the common ones. */
#pragma once

#include <yaml.h>

#include "supervisor/config/location.h"

/* Text that was copied from a web page has these where it seems to have spaces. */
#define NO_BREAK_SPACE "\xc2\xa0"
#define NO_BREAK_ADVICE "a no-break space (U+00A0) is not a blank; retype it"

Location yaml_location(const char *path, yaml_mark_t mark);
/* Explains why the parser of this text failed. */
int yaml_syntax_error(const yaml_parser_t *parser, const char *path, const char *text,
                      Error *error);
