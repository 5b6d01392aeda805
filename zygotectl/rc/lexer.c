#include "zygotectl/rc/lexer.h"

#include "common/strv.h"
#include "common/vector.h"
#include "zygotectl/cli.h"

#define BLANKS " \t"

typedef struct Word {
    char *text;
    size_t length;
    size_t capacity;
} Word;

static void word_done(Word *word) {
    free(word->text);
}

static void word_add(Word *word, char character) {
    must_succeed(array_reserve(&word->text, &word->capacity, word->length + 1, 1));
    word->text[word->length++] = character;
}

static char take(RcLexer *lexer) {
    lexer->line += *lexer->at == '\n';
    return *lexer->at++;
}

static void skip_blanks(RcLexer *lexer) {
    lexer->at += strspn(lexer->at, BLANKS);
}

static bool scan_quoted(RcLexer *lexer, Word *word) {
    while (*lexer->at != '\0') {
        char character = take(lexer);
        if (character == '"')
            return true;
        word_add(word, character);
    }
    return false;
}

static void scan_escape(RcLexer *lexer, Word *word) {
    static const char letters[] = "nrt", meanings[] = "\n\r\t";
    if (*lexer->at == '\0')
        return;

    char character = take(lexer);
    const char *letter = strchr(letters, character);
    if (character == '\n')
        skip_blanks(lexer);
    else
        word_add(word, letter ? meanings[letter - letters] : character);
}

/* False if a quote stays open. */
static bool scan_word(RcLexer *lexer, StrvBuilder *words) {
    AUTO_DONE(word_done) Word word = {0};

    while (!strchr(BLANKS "\n", *lexer->at)) {
        char character = take(lexer);
        if (character == '\\')
            scan_escape(lexer, &word);
        else if (character != '"')
            word_add(&word, character);
        else if (!scan_quoted(lexer, &word))
            return false;
    }
    word_add(&word, '\0');
    strv_add(words, word.text);
    return true;
}

/* Moves to the next word of this line and says so, or else to the line's end. */
static bool find_word(RcLexer *lexer) {
    skip_blanks(lexer);
    if (*lexer->at == '#')
        lexer->at += strcspn(lexer->at, "\n");
    return *lexer->at != '\n' && *lexer->at != '\0';
}

RcLine *rc_lexer_next(RcLexer *lexer) {
    AUTO_DONE(strv_builder_done) StrvBuilder words = {0};

    while (!find_word(lexer)) {
        if (*lexer->at == '\0')
            return NULL;
        take(lexer);
    }

    RcLine *line = must(arena_new(lexer->arena, RcLine, 1));
    *line = (RcLine){.file = lexer->file, .number = lexer->line};
    const char *start = lexer->at, *end;
    bool complete;
    do {
        complete = scan_word(lexer, &words);
        end = lexer->at;
    } while (complete && find_word(lexer));

    while (end > start && end[-1] == '\n')
        end--;
    line->text = rc_format(lexer->arena, "%.*s", (int)(end - start), start);
    line->words = must(arena_strv(lexer->arena, complete ? must_items(&words) : NULL));
    line->n_words = strv_length(line->words);
    if (!complete)
        rc_line_lose(lexer->arena, line,
                     "a quote is never closed, so init ignores the file from here to line %u",
                     lexer->line - 1);
    return line;
}
