/* HotSpot's thread dump, shortened and with what explains a hang first. */
#pragma once

#include "common/strv.h"

/* Each takes the text apart. */
void java_dump_report(char *text);
/* Any text of the VM's as lines of a backtrace. */
void java_dump_add_text(char *text, StrvBuilder *lines);
