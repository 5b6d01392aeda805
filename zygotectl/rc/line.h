/* One logical line of an .rc file, and what the importer has to say about it. */
#pragma once

#include "common/error.h"
#include "supervisor/config/arena.h"

typedef struct RcLine RcLine;

struct RcLine {
    const char *file;
    unsigned number;  /* of its first physical line */
    const char *text; /* as written; a continued line has LFs in it */
    char **words;
    size_t n_words;
    const char *remark; /* for the report, or NULL */
    bool lost;          /* all or part of it has no translation */
    bool shown;         /* the output has it as a comment */
    RcLine *next;       /* in its file */
};

/* Adds to the line's remark. Only rc_line_lose() makes --strict fail. */
void rc_line_note(Arena *arena, RcLine *line, const char *format, ...) PRINTF(3, 4);
#define rc_line_lose(arena, line, ...) ((line)->lost = true, rc_line_note(arena, line, __VA_ARGS__))

/* Fails if it is no UTF-8, which a file's comments need not be. */
int rc_line_check_text(const RcLine *line, Error *error);

/* Formatted text that lives in the arena. */
char *rc_format(Arena *arena, const char *format, ...) PRINTF(2, 3);
