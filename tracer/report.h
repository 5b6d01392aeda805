/* The report to the supervisor. Each line goes at once, so a killed tracer still leaves some. */
#pragma once

#include "common/control/trace.h"
#include "common/strv.h"

/* A record keeps 32 KiB of a backtrace. What these leave is for the kernel's view. */
#define ROOM_FOR_STACKS ((size_t)22 << 10)
#define ROOM_FOR_JAVA ((size_t)16 << 10) /* out of that for stacks */
#define ROOM_FOR_FILES ((size_t)4 << 10)

/* The tag is one of TRACE_LINE and its like. The text is escaped. */
void report_add(const char *tag, const char *format, ...) PRINTF(2, 3);
/* Adds all of the lines and takes their size in a record from *room, or else adds none. */
bool report_if_room(char *const *lines, size_t *room);
/* As many as there is room for, and then how many are missing. */
void report_head(char *const *lines, size_t *room);
/* Nothing if it is 0. */
void report_left_out(const char *what, size_t count);

/* Keeps back what is added until report_flush(), which sends it in one piece. */
void report_hold(void);
void report_flush(void);

#define report_line(...) report_add(TRACE_LINE, __VA_ARGS__)
#define report_note(...) report_add(TRACE_NOTE, __VA_ARGS__)
