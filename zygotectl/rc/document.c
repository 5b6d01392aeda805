#include "zygotectl/rc/document.h"

#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/text-stream.h"
#include "zygotectl/yaml-text.h"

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

static const char *spell(Arena *arena, char *const *texts, bool as_list) {
    auto_free char *result = NULL;
    size_t size;
    FILE *out = text_stream_open(&result, &size);

    for (size_t i = 0; texts && texts[i]; i++) {
        fputs(i > 0 ? ", " : "", out);
        print_yaml_text(out, texts[i]);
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
        if (text_is_empty(word) || !is_alphanumeric_or(word, "_-./@=+,:${}") ||
            text_ends_with(word, ":") || strstr(word, "$$"))
            return spell_list(arena, words);

    auto_free char *joined = must(strv_join(words, " "));
    return must(arena_text(arena, joined));
}

static void print_comment(FILE *out, const RcLine *line, int indent) {
    auto_free char *heading =
        must(text_format("%s:%u: %s:", line->file, line->number, line->remark));

    fprintf(out, "%*s# ", indent, "");
    print_yaml_comment(out, heading, strlen(heading));
    for (const char *text = line->text; *text != '\0'; text += *text == '\n') {
        size_t length = strcspn(text, "\n");
        fprintf(out, "\n%*s#   ", indent, "");
        print_yaml_comment(out, text, length);
        text += length;
    }
    fputc('\n', out);
}

static void print_head(FILE *out, const Entry *entry) {
    if (entry->key)
        print_yaml_text(out, entry->key);
    fputc(entry->key ? ':' : '-', out);
    if (entry->n_values == 0)
        fprintf(out, " %s", entry->value);
    if (entry->aside) {
        fputs("  # ", out);
        print_yaml_comment(out, entry->aside, strlen(entry->aside));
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
    FILE *out = text_stream_open(&result, &size);

    print_children(out, root, 0, false, (long)max_size);
    must_succeed(fclose(out));
    if (size > max_size)
        return -EFBIG;
    *ret = TAKE(result);
    return 0;
}
