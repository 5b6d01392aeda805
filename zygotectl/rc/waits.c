/*
 * A wait_for_prop holds up init's own commands, so unless it is satisfied already, only a program
 * can end it. The simulator runs none. This walks through boot, and gives each such property to the
 * "sets" of a service that has been started by then and is named like it. The rest become
 * assumed-properties: a wrong guess at the service would add cascades that the device has not.
 */
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/internal.h"

/* The latest that was done to a property, a service or a class. */
typedef struct Deed {
    size_t time;
    const char *value;    /* a property's, or NULL if it is not known */
    const Section *scope; /* the only section that can count on it, or NULL */
} Deed;

typedef struct History {
    Map certain;
    Map tentative; /* by a section that need not run */
} History;

typedef struct Walk {
    Translator *translator;
    const Section *section;
    size_t time;
    History values, starts;
    Map started_classes;
    Map members_by_class; /* of Member */
    Map service_by_program;
    Map assumed_names;
} Walk;

typedef struct Member {
    const Section *service;
    struct Member *next;
} Member;

/* What AOSP's own daemons set. Their triggers matter even where nothing waits. */
static const struct {
    const char *property, *value, *service;
} known_setters[] = {
    {"apexd.status", "ready", "apexd-snapshotde"},
    {"bpf.progs_loaded", "1", "bpfloader"},
    {"hwservicemanager.ready", "true", "hwservicemanager"},
    {"servicemanager.ready", "true", "servicemanager"},
};

static void walk_done(Walk *walk) {
    Map *maps[] = {
        &walk->values.certain,     &walk->values.tentative, &walk->starts.certain,
        &walk->starts.tentative,   &walk->started_classes,  &walk->members_by_class,
        &walk->service_by_program, &walk->assumed_names,
    };

    for (size_t i = 0; i < ARRAY_SIZE(maps); i++)
        map_done(maps[i]);
}

static void write_down(Walk *walk, Map *map, const char *name, const char *value) {
    Deed deed = {walk->time, value, walk->section};
    must_succeed(
        map_put(map, name, must(arena_copy(walk->translator->arena, &deed, 1, sizeof(deed)))));
}

static void record(Walk *walk, History *history, const char *name, const char *value) {
    write_down(walk, section_is_certain(walk->section) ? &history->certain : &history->tentative,
               name, value);
}

static const Deed *recall(const Walk *walk, const History *history, const char *name) {
    const Deed *own = map_get(&history->tentative, name);
    return own && own->scope == walk->section ? own : map_get(&history->certain, name);
}

static const char *name_of(const Section *service) {
    return service->header->words[1];
}

/* NULL unless it has been translated. */
static const Section *find_service(const Walk *walk, const char *name) {
    const Section *section = map_get(&walk->translator->section_by_service, name);
    return section && section->service ? section : NULL;
}

static void index_service(Walk *walk, const Section *service) {
    must_succeed(
        map_put(&walk->service_by_program, basename(service->header->words[2]), (void *)service));
    if (entry_find(service->service, "disabled"))
        return;
    STRV_FOREACH(class, classes_of(service)) {
        Member *member = must(arena_new(walk->translator->arena, Member, 1));
        *member = (Member){service, map_get(&walk->members_by_class, class)};
        must_succeed(map_put(&walk->members_by_class, class, member));
    }
}

/* To start what runs already gives no new run. */
static void note_start(Walk *walk, const char *name) {
    const Deed *earlier = recall(walk, &walk->starts, name);
    if (!earlier || !earlier->value)
        record(walk, &walk->starts, name, "started");
}

static void note_class_start(Walk *walk, char *class) {
    if (map_get(&walk->started_classes, class) || !section_is_certain(walk->section))
        return;
    must_succeed(map_put(&walk->started_classes, class, class));
    for (const Member *member = map_get(&walk->members_by_class, class); member;
         member = member->next)
        note_start(walk, name_of(member->service));
}

static void note_value(Walk *walk, const char *name, const char *value) {
    record(walk, &walk->values, name, strchr(value, '$') ? NULL : value);
    if (walk->section->is_in_boot && !section_is_certain(walk->section))
        write_down(walk, &walk->values.certain, name, NULL);
}

/* False if the service has another value for it. */
static bool give_to_service(Walk *walk, const RcLine *line, const Section *service,
                            const char *name, const char *value) {
    Translator *translator = walk->translator;
    Entry *sets = entry_get(translator->arena, service->service, "sets", "{}");
    const char *spelt = spell_literal(translator, value);

    if (!text_equal(entry_get(translator->arena, sets, name, spelt)->value, spelt))
        return false;
    sets->aside = "assumed";
    rc_files_assume(translator->files, line, "%s sets %s=%s", name_of(service), name, value);
    return true;
}

static const Section *find_known_setter(const Walk *walk, const char *name, const char *value) {
    for (size_t i = 0; i < ARRAY_SIZE(known_setters); i++)
        if (text_equal(name, known_setters[i].property) &&
            text_equal(value, known_setters[i].value))
            return find_service(walk, known_setters[i].service);
    return NULL;
}

static bool has_started_since(const Walk *walk, const Section *service, const Deed *change) {
    const Deed *start = service ? recall(walk, &walk->starts, name_of(service)) : NULL;
    return start && start->value && (!change || start->time > change->time);
}

/* A part of the property's name must be the service's, or its program's. */
static const Section *find_setter(Walk *walk, const char *name, const char *value,
                                  const Deed *change) {
    const Section *service = find_known_setter(walk, name, value);
    char *rest = must(arena_text(walk->translator->arena, name));

    for (const char *part; !has_started_since(walk, service, change);) {
        if (!(part = strsep(&rest, ".")))
            return NULL;
        service = find_service(walk, part);
        service = service ? service : map_get(&walk->service_by_program, part);
    }
    return service;
}

static void leave_to_anyone(Walk *walk, const RcLine *line, char *name, const char *value) {
    Translator *translator = walk->translator;

    rc_files_assume(translator->files, line, "some program sets %s=%s when it is waited for", name,
                    value);
    if (map_get(&walk->assumed_names, name))
        return;
    must_succeed(map_put(&walk->assumed_names, name, name));
    entry_add(translator->arena, translator->assumed, NULL, spell_text(translator->arena, name));
}

static bool is_for_a_program_to_set(const char *name) {
    return property_name_is_valid(name) && !text_after(name, "init.svc.") &&
           !text_after(name, "ctl.") &&
           !strv_contains((char *[]){"ro.crypto.state", "ro.crypto.type", PERSIST_PROPERTY, NULL},
                          name);
}

static void end_wait(Walk *walk, RcLine *line, const char *written_name, const char *value) {
    const Properties *initial = walk->translator->properties;
    auto_free char *expanded = NULL;

    if (rc_expand(initial, written_name, &expanded, NULL) < 0 || !is_for_a_program_to_set(expanded))
        return;
    char *name = must(arena_text(walk->translator->arena, expanded));
    const Deed *change = recall(walk, &walk->values, name);
    if (text_equal(value, change ? change->value : text_or(properties_get(initial, name), "")))
        return;

    bool is_literal = !strchr(value, '$') && property_check(name, value, NULL) >= 0;
    const Section *setter = is_literal ? find_setter(walk, name, value, change) : NULL;
    if (!setter || !give_to_service(walk, line, setter, name, value))
        leave_to_anyone(walk, line, name, value);
    record(walk, &walk->values, name, value);
}

static void walk_through_command(Walk *walk, RcLine *line) {
    char *const *words = command_of(line);
    const char *verb = words[0];

    if (text_equal(verb, "setprop"))
        note_value(walk, words[1], words[2]);
    else if (text_equal(verb, "wait_for_prop"))
        end_wait(walk, line, words[1], words[2]);
    else if (text_equal(verb, "class_start"))
        note_class_start(walk, words[1]);
    else if (text_equal(verb, "start"))
        note_start(walk, words[1]);
    else if (text_equal(verb, "restart") || text_equal(verb, "exec_start"))
        record(walk, &walk->starts, words[1], "started");
    else if (text_equal(verb, "stop"))
        record(walk, &walk->starts, words[1], NULL);
}

static void serve_conditions(Walk *walk, const RcLine *header) {
    for (size_t i = 0; i < ARRAY_SIZE(known_setters); i++) {
        const char *name = known_setters[i].property, *value = known_setters[i].value;
        auto_free char *condition = must(text_format("property:%s=%s", name, value));
        const Section *service = find_service(walk, known_setters[i].service);
        if (service && strv_contains(header->words, condition))
            (void)give_to_service(walk, header, service, name, value);
    }
}

static void walk_through(Walk *walk, const Section *section) {
    walk->section = section;
    if (!section->header->lost)
        serve_conditions(walk, section->header);
    SECTION_FOREACH(line, section) {
        walk->time++;
        if (!line->lost)
            walk_through_command(walk, line);
    }
}

void model_what_programs_set(Translator *translator, const Vector *sections) {
    AUTO_DONE(walk_done) Walk walk = {translator};
    AUTO_DONE(vector_done) Vector boot = {0};

    VECTOR_FOREACH(const Section, section, sections)
        if (section->service)
            index_service(&walk, section);
    find_boot_order(translator, sections, &boot);
    VECTOR_FOREACH(const Section, section, &boot)
        walk_through(&walk, section);
    VECTOR_FOREACH(const Section, section, sections)
        if (!section->is_in_boot)
            walk_through(&walk, section);
}
