/* Which events boot raises, in which order, and which classes it never starts. */
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/internal.h"
#include "zygotectl/yaml-text.h"

/* init raises one of charger and late-init, and the supervisor always the second. */
static const char *last_boot_event(const Translator *translator) {
    bool charges = translator->files->is_whole_image &&
                   text_equal(properties_get(translator->properties, "ro.bootmode"), "charger");
    return charges ? "charger" : "late-init";
}

bool is_boot_event(const Translator *translator, const char *event) {
    return text_equal(event, "early-init") || text_equal(event, "init") ||
           text_equal(event, last_boot_event(translator));
}

const char *translate_event(const Translator *translator, const char *event) {
    if (text_equal(event, last_boot_event(translator)))
        return "late-init";
    return text_equal(event, "late-init") ? "late-init-after-charger" : event;
}

const char *event_raised_by(const RcLine *line) {
    char *const *words = command_of(line);

    if (mount_raises_event(words))
        return MOUNTED_EVENT;
    return text_equal(words[0], "trigger") ? words[1] : NULL;
}

static void queue_once(Vector *events, Map *queued, const char *event) {
    if (!event || map_get(queued, event))
        return;
    must_succeed(map_put(queued, event, (void *)event));
    must_succeed(vector_append(events, (void *)event));
}

/* Chains the sections of each event, in the order of the files. */
static void index_by_event(const Vector *sections, Map *first_by_event) {
    for (size_t i = sections->count; i-- > 0;) {
        Section *section = sections->items[i];
        if (!section->event)
            continue;
        section->next_of_event = map_get(first_by_event, section->event);
        must_succeed(map_put(first_by_event, section->event, section));
    }
}

void find_boot_order(const Translator *translator, const Vector *sections, Vector *ret) {
    AUTO_DONE(map_done) Map first_by_event = {0};
    AUTO_DONE(map_done) Map queued = {0};
    AUTO_DONE(vector_done) Vector events = {0};

    index_by_event(sections, &first_by_event);
    queue_once(&events, &queued, "early-init");
    queue_once(&events, &queued, "init");
    queue_once(&events, &queued, last_boot_event(translator));
    VECTOR_FOREACH(const char, event, &events)
        for (Section *section = map_get(&first_by_event, event); section;
             section = section->next_of_event) {
            section->is_in_boot = true;
            must_succeed(vector_append(ret, section));
            SECTION_FOREACH(line, section)
                queue_once(&events, &queued,
                           section_is_certain(section) ? event_raised_by(line) : NULL);
        }
}

char *const *classes_of(const Section *service) {
    static char *const unnamed[] = {"default", NULL};
    char *const *classes = unnamed;

    SECTION_FOREACH(line, service)
        if (!line->lost && text_equal(line->words[0], "class"))
            classes = line->words + 1;
    return classes;
}

static bool has_any(const Map *map, char *const *keys) {
    STRV_FOREACH(key, keys)
        if (map_get(map, key))
            return true;
    return false;
}

static void add_class_start(Translator *translator, Entry **run, const char *class) {
    Arena *arena = translator->arena;
    auto_free char *literal = escape_references(class);

    if (!*run) {
        Entry *trigger = entry_add(arena, translator->triggers, NULL, "{}");
        trigger->spaced = true;
        entry_add(arena, trigger, "event", "never")->aside =
            "nothing starts these classes, and this keeps them from starting by themselves";
        *run = entry_add(arena, trigger, "run", "[]");
    }
    entry_add(arena, *run, NULL, spell_command(arena, (char *[]){"class_start", literal, NULL}));
}

/* "disabled" would also keep a service from a class_start in on-restart, or in a drop-in. */
void hold_back_unstarted_classes(Translator *translator, const Vector *sections) {
    AUTO_DONE(map_done) Map governed = {0};
    Entry *run = NULL;

    VECTOR_FOREACH(const Section, section, sections)
        SECTION_FOREACH(line, section)
            if (!line->lost && text_equal(line->words[0], "class_start"))
                must_succeed(map_put(&governed, line->words[1], line));

    VECTOR_FOREACH(const Section, section, sections) {
        if (!section->service || entry_find(section->service, "disabled") ||
            has_any(&governed, classes_of(section)))
            continue;
        char *class = classes_of(section)[0];
        must_succeed(map_put(&governed, class, class));
        add_class_start(translator, &run, class);
    }
}
