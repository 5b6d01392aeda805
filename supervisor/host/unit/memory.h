/*
 * Says whose the OOM killer's victims were. A zygote and its apps have one count between them,
 * because a memory cgroup for each app would have to be made at every start.
 */
#pragma once

#include "supervisor/host/unit/app.h"

/* Once it has its cgroup. */
void memory_watch(Unit *unit);
/* The app has ended: reports the workers that it lost, and returns whether it was a victim. */
bool memory_account_for_app(App *app, ExitStatus status);
