#include "zygote/runtimes/java/command.h"

#include "common/text.h"

#define SPACE " \t\n\v\f\r"

/* An argument up to Android 8.1, and a bit of --runtime-flags since. */
static const struct {
    const char *argument;
    unsigned flag;
    const char *option;
} equivalents[] = {
    {"--enable-checkjni", 1U << 1, "-Xcheck:jni"},
    {"--enable-assert", 1U << 2, "-ea"},
    {"--enable-safemode", 1U << 3, "-Xint"},
};

static char *const class_path_options[] = {"-cp", "-classpath", "--class-path", NULL};
/* The launcher takes their value as the next word, and the VM only after "=". */
static char *const module_options[] = {
    "--add-exports",
    "--add-modules",
    "--add-opens",
    "--add-reads",
    "--enable-native-access",
    "--limit-modules",
    "--module-path",
    "--patch-module",
    "--upgrade-module-path",
    NULL,
};

/* Old spellings, which only the java command knows. */
static const char *const aliases[][2] = {
    {"-noverify", "-Xverify:none"},       {"-verify", "-Xverify:all"},
    {"-verifyremote", "-Xverify:remote"}, {"-verbosegc", "-verbose:gc"},
    {"-noclassgc", "-Xnoclassgc"},
};

static bool takes_value(const char *option) {
    return strv_contains(module_options, option) || strv_contains(class_path_options, option) ||
           text_equal(option, "-p");
}

static LaunchMode mode_of(const char *option) {
    return text_equal(option, "-m") || text_equal(option, "--module") ? LAUNCH_MODULE
           : text_equal(option, "-jar")                               ? LAUNCH_JAR
                                                                      : LAUNCH_CLASS;
}

size_t java_command_count_leading(char *const *words) {
    size_t count = 0;

    while (words[count] && words[count][0] == '-')
        count += takes_value(words[count]) && words[count + 1] ? 2 : 1;
    return words[count] ? count + 1 : count;
}

static void add_vm_option(JavaCommand *command, const char *option) {
    for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
        if (text_equal(option, aliases[i][0]))
            option = aliases[i][1];
    if (text_after(option, "-mx") || text_after(option, "-ms") || text_after(option, "-ss"))
        strv_addf(&command->options, "-X%s", option + 1);
    else if (!text_equal(option, "-server") && !text_equal(option, "-client"))
        strv_add(&command->options, option);
}

static void take_option(JavaCommand *command, const char *option, const char *value) {
    const char *attached =
        text_or(text_after(option, "-Djava.class.path="), text_after(option, "--class-path="));

    if (attached || strv_contains(class_path_options, option))
        command->class_path = text_or(attached, value);
    else if (mode_of(option) != LAUNCH_CLASS)
        command->mode = mode_of(option);
    else if (value)
        strv_addf(&command->options, "%s=%s", text_equal(option, "-p") ? "--module-path" : option,
                  value);
    else
        add_vm_option(command, option);
}

int java_command_take(JavaCommand *command, char *const *words, Error *error) {
    while (words && *words && **words == '-') {
        const char *option = *words++;

        if (takes_value(option) && !*words)
            return error_set(error, EINVAL, "%s needs a %s", option,
                             strv_contains(class_path_options, option) ? "class path" : "value");
        take_option(command, option, takes_value(option) ? *words++ : NULL);
    }
    command->argv = words;
    return 0;
}

int java_split_options(const char *text, StrvBuilder *words) {
    if (!strv_add_words(words, text, SPACE, "\"'"))
        return -EINVAL;
    return words->failed ? -ENOMEM : 0;
}

int java_command_take_variable(JavaCommand *command, Error *error) {
    command->picked_up = getenv(OPTIONS_VARIABLE);
    if (!command->picked_up)
        return 0;

    int r = java_split_options(command->picked_up, &command->picked_up_words);
    if (r < 0)
        return r == -ENOMEM ? error_oom(error)
                            : error_set(error, r, OPTIONS_VARIABLE " has an unmatched quote");
    r = java_command_take(command, command->picked_up_words.items, error);
    if (r < 0)
        return error_wrap(error, r, OPTIONS_VARIABLE);
    if (command->mode != LAUNCH_CLASS || (command->argv && command->argv[0]))
        return error_set(error, EINVAL,
                         OPTIONS_VARIABLE " may hold only options: no class, jar, module or @file");
    return 0;
}

void java_command_take_request(JavaCommand *command, char *const *request_options) {
    STRV_FOREACH(argument, request_options) {
        const char *number = text_after(argument, "--runtime-flags=");
        unsigned long flags = number ? strtoul(number, NULL, 10) : 0;

        for (size_t i = 0; i < ARRAY_SIZE(equivalents); i++)
            if (flags & equivalents[i].flag || text_equal(argument, equivalents[i].argument))
                strv_add(&command->options, equivalents[i].option);
    }
}

void java_command_done(JavaCommand *command) {
    strv_builder_done(&command->options);
    strv_builder_done(&command->entries);
    strv_builder_done(&command->picked_up_words);
}

static int is_jar(const struct dirent *entry) {
    return text_ends_with(entry->d_name, ".jar") || text_ends_with(entry->d_name, ".JAR");
}

/* The directory is empty, or ends in a slash. */
static void add_jars(const char *directory, Wildcards how, StrvBuilder *entries) {
    auto_free struct dirent **jars = NULL;

    int count = scandir(directory[0] ? directory : ".", &jars, is_jar,
                        how == WILDCARDS_SORTED ? alphasort : NULL);
    if (count <= 0 && how == WILDCARDS_AS_JAVA)
        strv_addf(entries, "%s*", directory);
    for (int i = 0; i < count; i++) {
        strv_addf(entries, "%s%s", directory, jars[i]->d_name);
        free(jars[i]);
    }
}

void class_path_expand(const char *class_path, Wildcards how, StrvBuilder *entries) {
    auto_free char *copy = class_path ? strdup(class_path) : NULL;
    if (class_path && !copy)
        entries->failed = true;

    for (char *rest = copy, *entry; (entry = strsep(&rest, ":"));) {
        if (text_equal(entry, "*") || text_ends_with(entry, "/*")) {
            entry[strlen(entry) - 1] = '\0';
            add_jars(entry, how, entries);
        } else {
            strv_add(entries, entry);
        }
    }
}
