/* libyaml's complaints, with a location and a remedy for the common ones. */
#pragma once

#include <yaml.h>

#include "supervisor/config/location.h"

Location yaml_location(const char *path, yaml_mark_t mark);
/* Explains why the parser of this text failed. */
int yaml_syntax_error(const yaml_parser_t *parser, const char *path, const char *text,
                      Error *error);
