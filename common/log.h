/* A program's own messages: one line each on stderr, with control characters escaped. */
#pragma once

#include <syslog.h>

#include "common/cleanup.h"

typedef void LogSink(int priority, const char *text, void *userdata);

/* Sends messages, already escaped, to the sink instead. NULL restores stderr. */
void log_set_sink(LogSink *sink, void *userdata);
void log_message(int priority, const char *format, ...) PRINTF(2, 3);

#define log_error(...) log_message(LOG_ERR, __VA_ARGS__)
#define log_warning(...) log_message(LOG_WARNING, __VA_ARGS__)
#define log_info(...) log_message(LOG_INFO, __VA_ARGS__)
