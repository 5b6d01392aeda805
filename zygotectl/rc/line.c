#include "zygotectl/rc/line.h"

#include "common/text-file.h"
#include "common/text.h"
#include "zygotectl/cli.h"

char *rc_format(Arena *arena, const char *format, ...) {
    auto_free char *text = must(text_format_rest(format));
    return must(arena_text(arena, text));
}

void rc_line_note(Arena *arena, RcLine *line, const char *format, ...) {
    auto_free char *remark = must(text_format_rest(format));

    /* A line can collect one for each of its words, so they are cut off somewhere. */
    if (!line->remark)
        line->remark = must(arena_text(arena, remark));
    else if (strlen(line->remark) < sizeof(Error))
        line->remark = rc_format(arena, "%s; %s", line->remark, remark);
}

int rc_line_check_text(const RcLine *line, Error *error) {
    return text_check_utf8(line->text, NULL, error);
}
