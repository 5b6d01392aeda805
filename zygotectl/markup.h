/* Other people's text, made safe for the formats that zygotectl writes. */
#pragma once

#include "common/cleanup.h"

/* Like fprintf(), but all that it prints is text: fit for an element or a quoted attribute. */
void xml_printf(FILE *out, const char *format, ...) PRINTF(2, 3);
/* The same for a terminal or a line-based format: control characters become \xNN. */
void plain_printf(FILE *out, const char *format, ...) PRINTF(2, 3);
/* The same in double quotes, for DOT. */
void print_dot_text(FILE *out, const char *text);
