#include "zygotectl/rc/line.h"

#include <stdarg.h>

#include "zygotectl/cli.h"

static PRINTF(2, 0) char *format_list(Arena *arena, const char *format, va_list arguments) {
    auto_free char *text = NULL;
    must_succeed(vasprintf(&text, format, arguments));
    return must(arena_text(arena, text));
}

char *rc_format(Arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = format_list(arena, format, arguments);
    va_end(arguments);
    return text;
}

void rc_line_note(Arena *arena, RcLine *line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *remark = format_list(arena, format, arguments);
    va_end(arguments);

    /* A line can collect one for each of its words, so they are cut off somewhere. */
    if (!line->remark)
        line->remark = remark;
    else if (strlen(line->remark) < sizeof(Error))
        line->remark = rc_format(arena, "%s; %s", line->remark, remark);
}
