/* The files that a VM which is started ahead depends on: what they hold, and whether they change.
 */
#pragma once

#include "zygote/runtimes/java/home.h"

typedef struct Survey {
    bool is_complete;      /* every file on the class path is known */
    bool reconfigures_jdk; /* their code may, so the JDK's initialisers must wait for it */
    bool has_providers;    /* or may have: the JDK looks for those, and would run them */
} Survey;

/* Once, on the VM's main thread. */
int survey_take(const JavaHome *home, char *const *class_path, Survey *ret, Error *error);
bool survey_is_current(void);
