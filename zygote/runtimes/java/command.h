/* A Java command line: options for the VM, a class path, a class and its arguments. */
#pragma once

#include "common/error.h"
#include "common/strv.h"

#define OPTIONS_VARIABLE "JDK_JAVA_OPTIONS"

/* As sun.launcher.LauncherHelper numbers them. */
typedef enum LaunchMode {
    LAUNCH_CLASS = 1,
    LAUNCH_JAR,
    LAUNCH_MODULE,
} LaunchMode;

/* It borrows from the words that it has taken, and from the environment. */
typedef struct JavaCommand {
    StrvBuilder options;
    size_t first_given; /* the options before and after these are the runtime's own */
    size_t end_of_given;
    bool is_lenient;        /* options that start with -X and that the VM lacks are ignored */
    const char *class_path; /* the last that was given */
    StrvBuilder entries;    /* of the class path that results */
    LaunchMode mode;
    char *const *argv;     /* from the class, the jar or the module on */
    const char *picked_up; /* the value of OPTIONS_VARIABLE */
    StrvBuilder picked_up_words;
} JavaCommand;

/* How many of the words are not the app's own arguments. */
size_t java_command_count_leading(char *const *words);
/* Takes options up to the first word that is none, and leaves argv there. */
int java_command_take(JavaCommand *command, char *const *words, Error *error);
/* Takes those of OPTIONS_VARIABLE. */
int java_command_take_variable(JavaCommand *command, Error *error);
/* Adds HotSpot's equivalents of those arguments of Android's protocol that have one. */
void java_command_take_request(JavaCommand *command, char *const *request_options);
void java_command_done(JavaCommand *command);

typedef enum Wildcards {
    WILDCARDS_AS_JAVA, /* in the directory's order, and one that matches nothing stays */
    WILDCARDS_SORTED,
} Wildcards;

/* Adds each entry of a class path, which may be NULL. An entry "*" stands for the jars there. */
void class_path_expand(const char *class_path, Wildcards how, StrvBuilder *entries);
/* As the JDK splits a variable that holds options. -EINVAL for an unmatched quote. */
int java_split_options(const char *text, StrvBuilder *words);
