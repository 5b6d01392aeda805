/*
 * What a VM does while it has no request: it loads and links the listed classes, initialises those
 * of the JDK, and rehearses. Other initialisers are the app's code, which may do anything.
 */
#pragma once

#include "zygote/runtimes/java/command.h"
#include "zygote/runtimes/java/home.h"

typedef struct WarmUpPlan {
    const JavaHome *home;
    char *const *classes; /* as class_list_read() gives them */
    bool is_cautious;     /* it initialises none, and rehearses nothing */
} WarmUpPlan;

/* On the VM's main thread. -EAGAIN if an initialiser has left what the app could notice. */
int warm_up_classes(const WarmUpPlan *plan, const JavaCommand *command, Error *error);
