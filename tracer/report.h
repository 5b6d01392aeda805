/* The report to the supervisor. Each line goes at once, so a tracer that is killed leaves a part.
 */
#pragma once

#include "common/cleanup.h"
#include "common/control/trace.h"

/* The tag is one of TRACE_LINE and its like. The text is escaped. */
void report_add(const char *tag, const char *format, ...) PRINTF(2, 3);
bool report_is_full(void);
/* A record keeps only the head of a backtrace, and what comes next matters more. */
void report_keep_short(void);

#define report_line(...) report_add(TRACE_LINE, __VA_ARGS__)
#define report_note(...) report_add(TRACE_NOTE, __VA_ARGS__)
