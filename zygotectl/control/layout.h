/* Text for people, in the width of their terminal, or in 80 columns. */
#pragma once

#include "zygotectl/cli.h"

/* In characters, which is near enough. */
int layout_width(const char *text);
/*
 * Finishes a line of which so many columns are used, and goes on after the indent if need be. A
 * word is never broken, and neither is a 'quoted command'. The text must have been escaped.
 */
void layout_finish_line(int used, const char *indent, Colour colour, const char *format, ...)
    PRINTF(4, 5);
/* Who brought in whom, a line for each that brought in any: "zygote -> media, netd". */
void layout_print_cascade(const char *indent, const json_t *members);
