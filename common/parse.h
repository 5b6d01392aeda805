/* Values as people write them. Each returns -EINVAL for nonsense and -ERANGE for too much. */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"
#include "common/usec.h"

/* Decimal digits and nothing else. */
int parse_unsigned(const char *text, uint64_t max, uint64_t *ret);
int parse_signed(const char *text, int64_t min, int64_t max, int64_t *ret);
/* true, yes, on, 1 and their opposites, in any case. */
int parse_boolean(const char *text, bool *ret);
/* "90s", "1.5s", "2 min", "1h 30min", "infinity". A bare number is seconds. */
int parse_duration(const char *text, usec_t *ret);
/* "4096", "64K", "1.5G", "16 MiB": powers of 1024. */
int parse_size(const char *text, uint64_t *ret);
/* Always octal: "660", "0660", "0o660". */
int parse_mode(const char *text, mode_t *ret);
/* "SIGTERM", "term", "15". */
int parse_signal(const char *text, int *ret);

/* The index of the text in a table that may have NULL gaps, or -EINVAL. */
int parse_choice(const char *text, const char *const *choices, size_t n_choices);
