#include "zygotectl/rc/import.h"

#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "supervisor/config/names.h"
#include "supervisor/config/yaml/tree.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/internal.h"

static void translator_done(Translator *translator) {
    map_done(&translator->section_by_service);
    map_done(&translator->socket_owners);
    map_done(&translator->raised_events);
    map_done(&translator->awaited_services);
    strv_builder_done(&translator->zygotes);
}

static bool starts_with(const RcLine *line, const char *keyword) {
    return text_equal(line->words[0], keyword);
}

static bool ends_section(const RcLine *line) {
    return line->n_words == 0 || starts_with(line, "service") || starts_with(line, "on") ||
           starts_with(line, "import");
}

/* Any other line is a section by itself. */
static void find_sections(Arena *arena, RcLine *line, Vector *sections) {
    while (line) {
        Section *section = must(arena_new(arena, Section, 1));
        bool has_body = starts_with(line, "service") || starts_with(line, "on");

        section->header = line;
        for (line = line->next; has_body && line && !ends_section(line);)
            line = line->next;
        section->end = line;
        must_succeed(vector_append(sections, section));
    }
}

static int check_service_header(const RcLine *header, Error *error) {
    if (header->n_words < 3 || text_is_empty(header->words[2]))
        return error_set(error, EINVAL, "expected 'service NAME PROGRAM [ARGUMENT]...'");
    int r = rc_line_check_text(header, error);
    return r < 0 ? r : service_name_check(header->words[1], error);
}

static bool overrides(const Section *section) {
    SECTION_FOREACH(line, section)
        if (starts_with(line, "override") && line->n_words == 1)
            return true;
    return false;
}

/* The first of a name counts, unless a later one says "override". */
static void enter_service(Translator *translator, Section *section) {
    if (!starts_with(section->header, "service") || check_service_header(section->header, NULL) < 0)
        return;

    const char *name = section->header->words[1];
    if (!map_get(&translator->section_by_service, name) || overrides(section))
        must_succeed(map_put(&translator->section_by_service, name, section));
}

static int translate_if_it_counts(Translator *translator, Section *section, Error *error) {
    int r = check_service_header(section->header, error);
    if (r < 0)
        return r;

    const Section *winner = map_get(&translator->section_by_service, section->header->words[1]);
    if (winner == section)
        return translate_service(translator, section, error);
    return error_set(error, EEXIST, "%s %.200s:%u",
                     overrides(winner) ? "overridden by" : "defined already, at",
                     winner->header->file, winner->header->number);
}

static void leave_out(Translator *translator, const Section *section, Entry *parent,
                      const Error *why) {
    rc_line_lose(translator->arena, section->header, "%.400s", why->text);
    entry_show(translator->arena, parent, section->header);
    parent->last->spaced = true;
    SECTION_FOREACH(line, section) {
        rc_line_lose(translator->arena, line, "left out with line %u", section->header->number);
        entry_show(translator->arena, parent, line);
    }
}

static void translate_section(Translator *translator, Section *section, Entry *root) {
    RcLine *header = section->header;
    Error why;

    if (starts_with(header, "service")) {
        if (translate_if_it_counts(translator, section, &why) < 0)
            leave_out(translator, section, translator->services, &why);
    } else if (starts_with(header, "on")) {
        if (translate_trigger(translator, section, &why) < 0)
            leave_out(translator, section, translator->triggers, &why);
    } else {
        if (!ends_section(header))
            rc_line_lose(translator->arena, header, "not in a 'service' or 'on' section");
        entry_show(translator->arena, root, header);
    }
}

static void add_top_level(Arena *arena, Entry *root, const char *key, const char *empty,
                          const Entry *content) {
    if (!content->first)
        return;
    Entry *entry = entry_adopt(arena, root, key, content);
    entry->value = empty;
    entry->spaced = true;
}

static int format_checked(const Entry *root, RcImport *ret, Error *error) {
    AUTO(config_unref) Config *config = NULL;
    auto_free char *yaml = NULL;

    if (document_format(root, YAML_FILE_SIZE_MAX, &yaml) < 0)
        return error_set(error, EFBIG, "the result is larger than the limit of %zu MiB",
                         YAML_FILE_SIZE_MAX >> 20);
    /* Absolute, so that drop-ins are not looked for in the working directory. */
    int r = config_load_text("/(result)", yaml, strlen(yaml), NULL, &config, error);
    if (r < 0)
        return error_wrap(error, r, "the result would not be a valid configuration");
    *ret = (RcImport){TAKE(yaml), config->services.count, config->n_triggers};
    return 0;
}

int rc_import(RcFiles *files, bool keep_names, RcImport *ret, Error *error) {
    Arena *arena = &files->arena;
    Entry root = {0}, properties = {0}, environment = {0}, services = {0}, triggers = {0},
          assumed = {0};
    AUTO_DONE(vector_done) Vector sections = {0};
    AUTO_DONE(translator_done)
    Translator translator = {
        .files = files,
        .arena = arena,
        .properties = &files->properties,
        .keep_names = keep_names,
        .environment = &environment,
        .services = &services,
        .triggers = &triggers,
        .assumed = &assumed,
    };

    VECTOR_FOREACH(RcLine, first, &files->first_lines)
        find_sections(arena, first, &sections);
    VECTOR_FOREACH(Section, section, &sections) {
        enter_service(&translator, section);
        survey_commands(&translator, section);
    }

    entry_add(arena, &root, "version", "1");
    VECTOR_FOREACH(Section, section, &sections)
        translate_section(&translator, section, &root);
    if (translator.primary)
        add_system_server(&translator);
    model_what_programs_set(&translator, &sections);
    if (files->is_whole_image)
        hold_back_unstarted_classes(&translator, &sections);
    VECTOR_FOREACH(const Property, property, &files->properties.list)
        entry_add(arena, &properties, property->name, spell_literal(&translator, property->value));

    add_top_level(arena, &root, "properties", "{}", &properties);
    add_top_level(arena, &root, "assumed-properties", "[]", &assumed);
    add_top_level(arena, &root, "environment", "{}", &environment);
    add_top_level(arena, &root, "services", "{}", &services);
    add_top_level(arena, &root, "triggers", "[]", &triggers);
    return format_checked(&root, ret, error);
}
