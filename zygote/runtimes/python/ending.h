/* From an app's last line to its exit status, in the order of python3's own finalisation. */
#pragma once

#include "zygote/runtimes/python/glue.h"

/* An exception that ended the app is still set. */
int ending_run(bool ran_file);
