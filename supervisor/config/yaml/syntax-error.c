#include "supervisor/config/yaml/syntax-error.h"

#include "common/text.h"

Location yaml_location(const char *path, yaml_mark_t mark) {
    return (Location){path, (unsigned)mark.line + 1, (unsigned)mark.column + 1};
}

static bool continues_character(char byte) {
    return (byte & 0xc0) == 0x80;
}

static yaml_mark_t mark_at(const char *text, size_t offset) {
    yaml_mark_t mark = {0};

    for (size_t i = 0; i < offset && text[i] != '\0'; i++)
        if (text[i] == '\n')
            mark = (yaml_mark_t){.line = mark.line + 1};
        else
            mark.column += !continues_character(text[i]);
    return mark;
}

static const char *text_at(const char *text, yaml_mark_t mark) {
    for (size_t line = 0; line < mark.line && *text != '\0'; text++)
        line += *text == '\n';
    for (size_t column = 0; column < mark.column && *text != '\0'; column++)
        for (text++; continues_character(*text);)
            text++;
    return text;
}

static const char *remedy(const char *text, const char *at) {
    if (*at == '\t')
        return "; YAML is indented with spaces, not tabs";
    if (*at == '{' && at > text && at[-1] == '$')
        return "; inside [ ] or { }, put quotes around a value that has ${";
    if (*at == '`')
        return "; remove the Markdown fence";
    return "";
}

/* The parser stumbles only later, where the text that swallowed such a space ends. */
static const char *find_no_break_space(const char *text, const char *at) {
    const char *found = strstr(text, ":" NO_BREAK_SPACE);
    return found && found < at ? found + 1 : NULL;
}

int yaml_syntax_error(const yaml_parser_t *parser, const char *path, const char *text,
                      Error *error) {
    if (parser->error == YAML_MEMORY_ERROR)
        return error_oom(error);

    const char *problem = text_or(parser->problem, "this is not YAML");
    if (parser->error == YAML_READER_ERROR)
        return error_at(error, yaml_location(path, mark_at(text, parser->problem_offset)), "%s",
                        problem);

    Location location = yaml_location(path, parser->problem_mark);
    const char *at = text_at(text, parser->problem_mark), *advice = remedy(text, at);
    const char *space = find_no_break_space(text, at);
    if (space)
        return error_at(error, location, "%s; on line %zu, " NO_BREAK_ADVICE, problem,
                        mark_at(text, (size_t)(space - text)).line + 1);
    if (!parser->context)
        return error_at(error, location, "%s%s", problem, advice);
    return error_at(error, location, "%s %s that starts on line %zu%s", problem, parser->context,
                    parser->context_mark.line + 1, advice);
}
