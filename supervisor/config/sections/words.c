/* A command line: a list of words, or one string that is split with a shell's quoting rules. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/sections/sections.h"
#include "supervisor/config/yaml/syntax-error.h"

#define BLANKS " \t\r\n"

/* Copies one word without its quotes. Returns where it ends, or NULL if a quote stays open. */
static const char *scan_word(const char *at, char *word) {
    const char *start = at;
    char quote = '\0';
    bool in_reference = false; /* blanks in ${name:-a default} separate nothing */

    for (; *at != '\0' && (quote || in_reference || !strchr(BLANKS, *at)); at++) {
        bool escapes = *at == '\\' && at[1] != '\0' &&
                       (quote == '\0' || (quote == '"' && strchr("\"\\", at[1])));
        if (escapes)
            *word++ = *++at;
        else if (quote ? *at == quote : *at == '"' || *at == '\'')
            quote = quote ? '\0' : *at;
        else {
            bool opens = !quote && text_after(at, "${") && (at == start || at[-1] != '$');
            in_reference = in_reference ? *at != '}' : opens;
            *word++ = *at;
        }
    }
    *word = '\0';
    return quote ? NULL : at;
}

static int split(const char *text, StrvBuilder *words, Error *error) {
    auto_free char *word = malloc(strlen(text) + 1);
    if (!word)
        return error_oom(error);

    while (*(text += strspn(text, BLANKS)) != '\0') {
        text = scan_word(text, word);
        if (!text)
            return error_set(error, EINVAL, "a quote is not closed");
        int r = properties_check_syntax(word, error);
        if (r < 0)
            return r;
        strv_add(words, word);
    }
    return words->failed ? error_oom(error) : 0;
}

static int read_string_of_words(YamlReader *reader, const YamlNode *node, char ***ret) {
    AUTO_DONE(strv_builder_done) StrvBuilder words = {0};
    if (node->plain && strstr(node->text, NO_BREAK_SPACE))
        return yaml_fail(reader, node, NO_BREAK_ADVICE ", or write a list of words");

    int r = split(node->text, &words, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, node->location);

    *ret = arena_strv(reader->arena, words.items);
    return *ret ? 0 : yaml_oom(reader, node);
}

int read_words(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    char **words;
    int r =
        node->kind == YAML_SCALAR && !yaml_is_null(node)
            ? read_string_of_words(reader, node, &words)
            : yaml_read_array(reader, node, field, yaml_read_late, sizeof(char *), &words, NULL);
    if (r < 0)
        return r;
    if (text_is_empty(words[0]))
        return yaml_fail(reader, node, "%s: the command is empty", field->key);
    *(char ***)slot = words;
    return 0;
}
