/*
 * Splits an .rc file into lines of words, by the rules of Android's init:
 *
 *   - # opens a comment only at the start of a word.
 *   - Double quotes may open in mid-word and span lines. A backslash is literal inside them.
 *   - Elsewhere a backslash gives \n, \r, \t or the next character. Before a line's end it
 *     continues the word, and swallows the next line's indentation.
 */
#pragma once

#include "zygotectl/rc/line.h"

typedef struct RcLexer {
    Arena *arena;
    const char *file;
    const char *at; /* text as common/text-file.h decodes it */
    unsigned line;  /* from 1 */
} RcLexer;

/* The next line that has words, or NULL. After a quote that is never closed, init ignores the rest
 * of the file: that comes back as one line, already lost, which has no words. */
RcLine *rc_lexer_next(RcLexer *lexer);
