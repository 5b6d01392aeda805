/* Other people's text in the configurations and scenarios that zygotectl writes. */
#pragma once

#include "common/cleanup.h"

/* A value that every parser takes for that text, also inside [ ] and { }. */
void print_yaml_text(FILE *out, const char *text);
/* What follows a #, kept on its line. */
void print_yaml_comment(FILE *out, const char *text, size_t size);
/* A new string, which a configuration expands to that text: "${" becomes "$${". */
char *escape_references(const char *text);

/* Whether the text has only letters, digits and that punctuation. */
bool is_alphanumeric_or(const char *text, const char *punctuation);
