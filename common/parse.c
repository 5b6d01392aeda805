#include "common/parse.h"

#include <ctype.h>
#include <signal.h>
#include <strings.h>

#include "common/text.h"

typedef struct Unit {
    const char *spellings; /* each one between spaces */
    uint64_t size;
} Unit;

static const Unit time_units[] = {
    {" us usec ", 1},
    {" ms msec ", USEC_PER_MSEC},
    {"  s sec secs second seconds ", USEC_PER_SEC},
    {" m min mins minute minutes ", USEC_PER_MINUTE},
    {" h hr hour hours ", USEC_PER_HOUR},
    {" d day days ", USEC_PER_DAY},
    {0},
};

static const Unit size_units[] = {
    {"  b ", 1},
    {" k kb kib ", UINT64_C(1) << 10},
    {" m mb mib ", UINT64_C(1) << 20},
    {" g gb gib ", UINT64_C(1) << 30},
    {" t tb tib ", UINT64_C(1) << 40},
    {0},
};

static int scan_digits(const char **cursor, unsigned base, uint64_t *ret) {
    const char *at = *cursor;
    uint64_t value = 0;

    for (; *at >= '0' && *at < (char)('0' + base); at++)
        if (__builtin_mul_overflow(value, base, &value) ||
            __builtin_add_overflow(value, (unsigned)(*at - '0'), &value))
            return -ERANGE;
    if (at == *cursor)
        return -EINVAL;
    *cursor = at;
    *ret = value;
    return 0;
}

static int parse_digits(const char *text, unsigned base, uint64_t max, uint64_t *ret) {
    uint64_t value;
    int r = scan_digits(&text, base, &value);
    if (r < 0)
        return r;
    if (*text != '\0')
        return -EINVAL;
    if (value > max)
        return -ERANGE;
    *ret = value;
    return 0;
}

int parse_unsigned(const char *text, uint64_t max, uint64_t *ret) {
    return parse_digits(text, 10, max, ret);
}

int parse_signed(const char *text, int64_t min, int64_t max, int64_t *ret) {
    bool negative = text[0] == '-';
    uint64_t magnitude;

    int r = parse_unsigned(text + (negative || text[0] == '+'), (uint64_t)INT64_MAX + negative,
                           &magnitude);
    if (r < 0)
        return r;
    int64_t value = (int64_t)(negative ? 0 - magnitude : magnitude);
    if (value < min || value > max)
        return -ERANGE;
    *ret = value;
    return 0;
}

int parse_boolean(const char *text, bool *ret) {
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        if (strcasecmp(text, words[i]) == 0) {
            *ret = i % 2 == 1;
            return 0;
        }
    return -EINVAL;
}

static const Unit *scan_unit(const char **cursor, const Unit *units) {
    const char *start = *cursor + strspn(*cursor, " ");
    const char *end = start;
    char word[16];

    while (isalpha((unsigned char)*end))
        end++;
    if ((size_t)(end - start) > sizeof(word) - 3)
        return NULL;
    snprintf(word, sizeof(word), " %.*s ", (int)(end - start), start);
    for (; units->spellings; units++)
        if (strcasestr(units->spellings, word)) {
            *cursor = end + strspn(end, " ");
            return units;
        }
    return NULL;
}

/* A number, perhaps with a fraction, and its unit. strtod() would depend on the locale. */
static int scan_quantity(const char **cursor, const Unit *units, uint64_t *ret) {
    uint64_t whole;
    int r = scan_digits(cursor, 10, &whole);
    if (r < 0)
        return r;

    double fraction = 0;
    if ((*cursor)[0] == '.' && isdigit((unsigned char)(*cursor)[1])) {
        double place = 1;
        for ((*cursor)++; isdigit((unsigned char)**cursor); (*cursor)++) {
            place /= 10;
            fraction += place * (**cursor - '0');
        }
    }

    const Unit *unit = scan_unit(cursor, units);
    if (!unit)
        return -EINVAL;
    uint64_t part = (uint64_t)(fraction * (double)unit->size * 2 + 1) / 2;
    if (__builtin_mul_overflow(whole, unit->size, &whole) ||
        __builtin_add_overflow(whole, part, &whole))
        return -ERANGE;
    *ret = whole;
    return 0;
}

int parse_duration(const char *text, usec_t *ret) {
    usec_t total = 0;

    if (text_equal(text, "infinity")) {
        *ret = USEC_INFINITY;
        return 0;
    }
    do {
        usec_t part;
        int r = scan_quantity(&text, time_units, &part);
        if (r < 0)
            return r;
        if (__builtin_add_overflow(total, part, &total))
            return -ERANGE;
    } while (*text != '\0');
    *ret = total;
    return 0;
}

int parse_size(const char *text, uint64_t *ret) {
    uint64_t size;
    int r = scan_quantity(&text, size_units, &size);
    if (r < 0)
        return r;
    if (*text != '\0')
        return -EINVAL;
    *ret = size;
    return 0;
}

int parse_mode(const char *text, mode_t *ret) {
    uint64_t mode;
    int r = parse_digits(text_or(text_after(text, "0o"), text), 8, 07777, &mode);
    if (r < 0)
        return r;
    *ret = (mode_t)mode;
    return 0;
}

int parse_signal(const char *text, int *ret) {
    uint64_t number;

    if (parse_unsigned(text, NSIG - 1, &number) == 0 && number > 0) {
        *ret = (int)number;
        return 0;
    }
    if (strncasecmp(text, "SIG", 3) == 0)
        text += 3;
    for (int candidate = 1; candidate < NSIG; candidate++) {
        const char *name = sigabbrev_np(candidate);
        if (name && strcasecmp(text, name) == 0) {
            *ret = candidate;
            return 0;
        }
    }
    return -EINVAL;
}

int parse_choice(const char *text, const char *const *choices, size_t n_choices) {
    for (size_t i = 0; i < n_choices; i++)
        if (choices[i] && text_equal(text, choices[i]))
            return (int)i;
    return -EINVAL;
}
