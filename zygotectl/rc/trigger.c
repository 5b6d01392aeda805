/* on EVENT && property:NAME=VALUE... */
#include "common/text.h"
#include "supervisor/config/names.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/internal.h"

#define CONDITIONS_MAX 64

static int add_condition(Translator *translator, Entry *trigger, const char *text, Error *error) {
    Arena *arena = translator->arena;
    const char *sign = strchr(text, '=');
    if (!sign)
        return error_set(error, EINVAL, "expected 'property:NAME=VALUE'");

    const char *name = rc_format(arena, "%.*s", (int)(sign - text), text);
    int r = property_check(name, sign + 1, error);
    if (r < 0)
        return r;
    Entry *conditions = entry_get(arena, trigger, "properties", "{}");
    if (entry_find(conditions, name))
        return error_set(error, EINVAL, "%s is tested twice", name);
    if (conditions->n_values >= CONDITIONS_MAX)
        return error_set(error, E2BIG, "more than the limit of %d conditions", CONDITIONS_MAX);
    entry_add(arena, conditions, name, spell_literal(translator, sign + 1));
    return 0;
}

static int read_header(Translator *translator, const RcLine *header, Entry *trigger,
                       const char **ret_event, Error *error) {
    int r = 0;

    for (size_t i = 1; r >= 0 && i <= header->n_words; i += 2) {
        const char *word = header->words[i];
        if (!word || (header->words[i + 1] && !text_equal(header->words[i + 1], "&&")))
            return error_set(error, EINVAL, "expected 'on TRIGGER [&& TRIGGER]...'");
        if (text_after(word, "property:"))
            r = add_condition(translator, trigger, text_after(word, "property:"), error);
        else if (*ret_event)
            return error_set(error, EINVAL, "a trigger has one event at most");
        else if ((r = event_name_check(word, error)) >= 0) {
            *ret_event = word;
            entry_add(translator->arena, trigger, "event",
                      spell_text(translator->arena, translate_event(translator, word)));
        }
        if (!header->words[i + 1])
            break;
    }
    return r;
}

/* Our environment is fixed from the start, which only the first two events come close to. */
static int translate_export(Translator *translator, const RcLine *header, RcLine *line,
                            Error *error) {
    auto_free char *value = NULL;

    if (line->n_words != 3)
        return error_set(error, EINVAL, "expected 'export NAME VALUE'");
    if (header->n_words != 2 ||
        !(text_equal(header->words[1], "early-init") || text_equal(header->words[1], "init")))
        return error_set(error, ENOTSUP, "no equivalent, except in 'on early-init' and 'on init'");
    int r = check_variable(translator->environment, line->words[1], error);
    if (r >= 0)
        r = rc_expand(translator->properties, line->words[2], &value, error);
    if (r >= 0 && strlen(value) > PROPERTY_VALUE_MAX)
        r = error_set(error, E2BIG, "the value is longer than %d bytes", PROPERTY_VALUE_MAX);
    if (r < 0)
        return r;

    /* The event that comes later wins, wherever it is written. */
    const char *event = header->words[1];
    const Entry *known = entry_find(translator->environment, line->words[1]);
    if (known && text_equal(known->aside, "init") && !text_equal(event, "init"))
        return error_set(error, EINVAL, "replaced by %.200s:%u", known->origin->file,
                         known->origin->number);
    Entry *entry = entry_set(translator->arena, translator->environment, line->words[1],
                             spell_literal(translator, value), line);
    entry->aside = event;
    return 0;
}

void survey_commands(Translator *translator, const Section *section) {
    SECTION_FOREACH(line, section) {
        char *const *words = command_of(line);
        if (event_raised_by(line))
            must_succeed(map_put(&translator->raised_events, event_raised_by(line), line));
        if (text_equal(words[0], "exec_start") && strv_length(words) == 2)
            must_succeed(map_put(&translator->awaited_services, words[1], line));
    }
}

/* Notes an event that nothing raises, at its first trigger only. */
static void note_silent_event(Translator *translator, RcLine *header, const char *event) {
    if (is_boot_event(translator, event) || map_get(&translator->raised_events, event))
        return;
    if (translator->files->is_whole_image && text_equal(event, MOUNTED_EVENT))
        strv_add(&translator->files->warnings,
                 "no file that was read has the mount_all that raises " MOUNTED_EVENT
                 ", so this will not boot; check --set ro.hardware=, and the lines 'not imported'");
    rc_line_note(translator->arena, header, "nothing in these files raises %s", event);
    must_succeed(map_put(&translator->raised_events, event, header));
}

int translate_trigger(Translator *translator, Section *section, Error *error) {
    Arena *arena = translator->arena;
    const char *event = NULL;
    Entry head = {0};

    int r = rc_line_check_text(section->header, error);
    if (r >= 0)
        r = read_header(translator, section->header, &head, &event, error);
    if (r < 0)
        return r;
    section->event = event;
    if (event)
        note_silent_event(translator, section->header, event);

    Entry *trigger = entry_adopt(arena, translator->triggers, NULL, &head);
    trigger->spaced = true;
    entry_show(arena, trigger, section->header);
    Entry *run = entry_add(arena, trigger, "run", "[]");
    SECTION_FOREACH(line, section) {
        Error why;
        r = rc_line_check_text(line, &why);
        if (r >= 0)
            r = text_equal(line->words[0], "export")
                    ? translate_export(translator, section->header, line, &why)
                    : translate_command(translator, line, line->words, run, &why);
        if (r < 0)
            rc_line_lose(arena, line, "%.400s", why.text);
        entry_show(arena, run, line);
    }
    return 0;
}
