/* A Java command line: options for the VM, a class path, a class and its arguments. */
#pragma once

#include "common/error.h"
#include "common/strv.h"

/* All zeroes is empty. Apart from the options, it borrows from the words that it has taken. */
typedef struct JavaCommand {
    StrvBuilder options;
    const char *class_path; /* the last that was given */
    char *const *argv;      /* from the class on */
} JavaCommand;

/* Takes options up to the first word that is none, and leaves argv there. */
int java_command_take(JavaCommand *command, char *const *words, Error *error);
/* Adds HotSpot's equivalents of those arguments of Android's protocol that have one. */
void java_command_take_request(JavaCommand *command, char *const *request_options);
void java_command_done(JavaCommand *command);

/* Adds each entry of a class path, which may be NULL. An entry "*" stands for the jars there. */
void class_path_expand(const char *class_path, StrvBuilder *entries);
