#include "zygotectl/rc/document.h"

#include <ctype.h>

#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"

#define INDENT 2

Entry *entry_add(Arena *arena, Entry *parent, const char *key, const char *value) {
    Entry *entry = must(arena_new(arena, Entry, 1));

    *entry = (Entry){.key = key, .value = value};
    *(parent->last ? &parent->last->next : &parent->first) = entry;
    parent->last = entry;
    parent->n_values += value != NULL;
    if (key) {
        entry->previous_keyed = parent->last_keyed;
        parent->last_keyed = entry;
    }
    return entry;
}

Entry *entry_find(const Entry *parent, const char *key) {
    Entry *entry = parent ? parent->last_keyed : NULL;
    while (entry && !text_equal(entry->key, key))
        entry = entry->previous_keyed;
    return entry;
}

Entry *entry_get(Arena *arena, Entry *parent, const char *key, const char *value) {
    Entry *entry = entry_find(parent, key);
    return entry ? entry : entry_add(arena, parent, key, value);
}

Entry *entry_set(Arena *arena, Entry *parent, const char *key, const char *value, RcLine *line) {
    Entry *entry = entry_get(arena, parent, key, value);
    RcLine *earlier = entry->origin;

    if (earlier && !earlier->lost) {
        rc_line_lose(arena, earlier, "replaced by %.200s:%u", line->file, line->number);
        entry_show(arena, parent, earlier);
    }
    entry->value = value;
    entry->aside = NULL;
    entry->origin = line;
    return entry;
}

Entry *entry_adopt(Arena *arena, Entry *parent, const char *key, const Entry *mapping) {
    Entry *entry = entry_add(arena, parent, key, "{}");

    entry->n_values = mapping->n_values;
    entry->first = mapping->first;
    entry->last = mapping->last;
    entry->last_keyed = mapping->last_keyed;
    return entry;
}

void entry_show(Arena *arena, Entry *parent, RcLine *line) {
    if (line->remark && !line->shown)
        entry_add(arena, parent, NULL, NULL)->shown = line;
    line->shown = line->remark != NULL;
}

static uint32_t code_point(const char *sequence, size_t length) {
    uint32_t point = (unsigned char)sequence[0] & (length == 1 ? 0x7fU : 0x7fU >> length);
    for (size_t i = 1; i < length; i++)
        point = point << 6 | (sequence[i] & 0x3f);
    return point;
}

/* Controls, and what YAML forbids or takes for the end of a line. */
static bool needs_escape(uint32_t point) {
    return point < ' ' || (point >= 0x7f && point < 0xa0) || point == 0x2028 || point == 0x2029 ||
           point == 0xfeff;
}

static void print_escaped(FILE *out, const char *text, size_t size, bool quoted) {
    for (size_t at = 0, length; at < size; at += MAX(length, 1)) {
        length = utf8_sequence_length(text + at, size - at);
        uint32_t point = length > 0 ? code_point(text + at, length) : (unsigned char)text[at];
        if (point == '\n' || point == '\t')
            fputs(point == '\n' ? "\\n" : quoted ? "\\t" : "\t", out);
        else if (length == 0 || needs_escape(point))
            fprintf(out, point < 0x100 ? "\\x%02x" : "\\u%04x", point);
        else if (quoted && (point == '"' || point == '\\'))
            fprintf(out, "\\%c", text[at]);
        else
            fwrite(text + at, 1, length, out);
    }
}

static bool has_only(const char *text, const char *punctuation) {
    for (; *text != '\0'; text++)
        if (!isalnum((unsigned char)*text) && !strchr(punctuation, *text))
            return false;
    return true;
}

static bool is_plain(const char *text) {
    const char *start = text + MIN(strspn(text, "-"), 2);
    uint64_t number;
    bool boolean;

    if (parse_unsigned(text, UINT32_MAX, &number) >= 0)
        return text[0] != '0' || text[1] == '\0';
    return (isalpha((unsigned char)*start) || *start == '/') && has_only(text, "_-./@=+") &&
           parse_boolean(text, &boolean) < 0 && strcasecmp(text, "null") != 0 &&
           strcasecmp(text, "y") != 0 && strcasecmp(text, "n") != 0;
}

static void print_text(FILE *out, const char *text) {
    const char *quote = is_plain(text) ? "" : "\"";

    fputs(quote, out);
    print_escaped(out, text, strlen(text), true);
    fputs(quote, out);
}

static const char *spell(Arena *arena, char *const *texts, bool as_list) {
    auto_free char *result = NULL;
    size_t size;
    FILE *out = must(open_memstream(&result, &size));

    for (size_t i = 0; texts && texts[i]; i++) {
        fputs(i > 0 ? ", " : "", out);
        print_text(out, texts[i]);
    }
    must_succeed(fclose(out));
    return rc_format(arena, as_list ? "[%s]" : "%s", result);
}

const char *spell_text(Arena *arena, const char *text) {
    return spell(arena, (char *[]){(char *)text, NULL}, false);
}

const char *spell_list(Arena *arena, char *const *texts) {
    return spell(arena, texts, true);
}

const char *spell_command(Arena *arena, char *const *words) {
    STRV_FOREACH(word, words)
        if (text_is_empty(word) || !has_only(word, "_-./@=+,:${}") || text_ends_with(word, ":") ||
            strstr(word, "$$"))
            return spell_list(arena, words);

    auto_free char *joined = must(strv_join(words, " "));
    return must(arena_text(arena, joined));
}

static void print_comment(FILE *out, const RcLine *line, int indent) {
    auto_free char *heading =
        must(text_format("%s:%u: %s:", line->file, line->number, line->remark));

    fprintf(out, "%*s# ", indent, "");
    print_escaped(out, heading, strlen(heading), false);
    for (const char *text = line->text; *text != '\0'; text += *text == '\n') {
        size_t length = strcspn(text, "\n");
        fprintf(out, "\n%*s#   ", indent, "");
        print_escaped(out, text, length, false);
        text += length;
    }
    fputc('\n', out);
}

static void print_head(FILE *out, const Entry *entry) {
    if (entry->key)
        print_text(out, entry->key);
    fputc(entry->key ? ':' : '-', out);
    if (entry->n_values == 0)
        fprintf(out, " %s", entry->value);
    if (entry->aside) {
        fputs("  # ", out);
        print_escaped(out, entry->aside, strlen(entry->aside), false);
    }
}

/* With "begun", the first child continues the line of its parent's dash. */
static void print_children(FILE *out, const Entry *parent, int indent, bool begun, long max_size) {
    for (const Entry *entry = parent->first; entry && ftell(out) <= max_size; entry = entry->next) {
        bool first = entry == parent->first;
        if (entry->spaced && !first)
            fputc('\n', out);
        if (entry->shown) {
            print_comment(out, entry->shown, indent);
            continue;
        }

        bool opens_mapping = !entry->key && entry->first && entry->first->key;
        fprintf(out, "%*s", begun && first ? 1 : indent, "");
        print_head(out, entry);
        fputs(opens_mapping ? "" : "\n", out);
        print_children(out, entry, indent + INDENT, opens_mapping, max_size);
    }
}

int document_format(const Entry *root, size_t max_size, char **ret) {
    auto_free char *result = NULL;
    size_t size;
    FILE *out = must(open_memstream(&result, &size));

    print_children(out, root, 0, false, (long)max_size);
    must_succeed(fclose(out));
    if (size > max_size)
        return -EFBIG;
    *ret = TAKE(result);
    return 0;
}
