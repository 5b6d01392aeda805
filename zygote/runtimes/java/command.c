#include "zygote/runtimes/java/command.h"

#include "common/text.h"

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

int java_command_take(JavaCommand *command, char *const *words, Error *error) {
    for (; words && *words && **words == '-'; words++) {
        const char *attached =
            text_or(text_after(*words, "-Djava.class.path="), text_after(*words, "--class-path="));

        if (text_equal(*words, "-jar"))
            return error_set(error, EINVAL, "-jar is not supported: use -cp JAR CLASS");
        if (attached) {
            command->class_path = attached;
        } else if (strv_contains(module_options, *words) && words[1]) {
            strv_addf(&command->options, "%s=%s", words[0], words[1]);
            words++;
        } else if (!strv_contains(class_path_options, *words)) {
            strv_add(&command->options, *words);
        } else if (words[1]) {
            command->class_path = *++words;
        } else {
            return error_set(error, EINVAL, "%s needs a class path", *words);
        }
    }
    command->argv = words;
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
}

static int is_jar(const struct dirent *entry) {
    return text_ends_with(entry->d_name, ".jar") || text_ends_with(entry->d_name, ".JAR");
}

/* The directory is empty, or ends in a slash. */
static void add_jars(const char *directory, StrvBuilder *entries) {
    auto_free struct dirent **jars = NULL;

    int count = scandir(directory[0] ? directory : ".", &jars, is_jar, alphasort);
    for (int i = 0; i < count; i++) {
        strv_addf(entries, "%s%s", directory, jars[i]->d_name);
        free(jars[i]);
    }
}

void class_path_expand(const char *class_path, StrvBuilder *entries) {
    auto_free char *copy = class_path ? strdup(class_path) : NULL;
    if (class_path && !copy)
        entries->failed = true;

    for (char *rest = copy, *entry; (entry = strsep(&rest, ":"));) {
        if (text_equal(entry, "*") || text_ends_with(entry, "/*")) {
            entry[strlen(entry) - 1] = '\0';
            add_jars(entry, entries);
        } else {
            strv_add(entries, entry);
        }
    }
}
