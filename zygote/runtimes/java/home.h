/* Finding a Java installation for this zygote's ABI. */
#pragma once

#include "common/error.h"

typedef struct JavaHome {
    char *directory;
    char *library; /* libjvm.so */
} JavaHome;

/* In the directory, or if that is NULL or empty, among those that the distribution installs. */
int java_home_find(const char *directory, JavaHome *ret, Error *error);
