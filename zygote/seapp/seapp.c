#include "zygote/seapp/seapp.h"

#include <limits.h>
#include <selinux/context.h>
#include <strings.h>

#include "common/android-ids.h"
#include "common/launch/accounts.h"
#include "common/parse.h"
#include "common/text.h"
#include "common/vector.h"
#include "zygote/seapp/line.h"

#define SEAPP_SIZE_MAX ((size_t)1 << 20)

struct Seapp {
    TextFile file;
    SeappLine *lines; /* in order of precedence */
    size_t n_lines;
    size_t capacity;
};

/* A query, taken apart. */
typedef struct Subject {
    char *user;
    char *seinfo;
    const char *name;
    unsigned flags;
    uint64_t target_sdk;
    unsigned app_id;
    unsigned user_id;
} Subject;

DEFINE_AUTO(context_t, context_free)

static bool is_prefix(const char *pattern) {
    return text_ends_with(pattern, "*");
}

/* An exact name goes before any prefix, a longer prefix before a shorter, and that before none. */
static size_t specificity(const char *pattern) {
    if (!pattern)
        return 0;
    return is_prefix(pattern) ? strlen(pattern) : SIZE_MAX;
}

static int compare_precedence(const SeappLine *a, const SeappLine *b) {
    const size_t ranks[][2] = {
        {a->flags & SEAPP_SYSTEM_SERVER, b->flags & SEAPP_SYSTEM_SERVER},
        {a->flags_tested & SEAPP_EPHEMERAL, b->flags_tested & SEAPP_EPHEMERAL},
        {a->flags_tested & SEAPP_AUTO_PLAY, b->flags_tested & SEAPP_AUTO_PLAY},
        {a->flags_tested & SEAPP_V2, b->flags_tested & SEAPP_V2},
        {a->flags_tested & SEAPP_OWNER, b->flags_tested & SEAPP_OWNER},
        {specificity(a->user), specificity(b->user)},
        {a->seinfo != NULL, b->seinfo != NULL},
        {specificity(a->name), specificity(b->name)},
        {specificity(a->path), specificity(b->path)},
        {a->flags_tested & SEAPP_PRIVILEGED, b->flags_tested & SEAPP_PRIVILEGED},
        {a->min_target_sdk, b->min_target_sdk},
        {a->flags & SEAPP_FROM_RUN_AS, b->flags & SEAPP_FROM_RUN_AS},
        /* Lines that differ from here on never match the same app. */
        {a->flags, b->flags},
    };

    for (size_t i = 0; i < ARRAY_SIZE(ranks); i++)
        if (ranks[i][0] != ranks[i][1])
            return ranks[i][0] > ranks[i][1] ? -1 : 1;
    return 0;
}

/* 0 only for identical selectors, which sorting therefore puts side by side. */
static int compare_lines(const void *left, const void *right) {
    const SeappLine *a = left;
    const SeappLine *b = right;

    int order = compare_precedence(a, b);
    if (order == 0 && a->user)
        order = strcasecmp(a->user, b->user);
    if (order == 0 && a->seinfo)
        order = strcasecmp(a->seinfo, b->seinfo);
    if (order == 0 && a->name)
        order = strcasecmp(a->name, b->name);
    if (order == 0 && a->path)
        order = strcmp(a->path, b->path);
    return order;
}

static int sort_lines(Seapp *seapp, Error *error) {
    if (seapp->n_lines > 0)
        qsort(seapp->lines, seapp->n_lines, sizeof(SeappLine), compare_lines);
    for (size_t i = 1; i < seapp->n_lines; i++) {
        const SeappLine *a = &seapp->lines[i - 1];
        const SeappLine *b = &seapp->lines[i];
        if (compare_lines(a, b) == 0)
            return error_set(error, EINVAL, "%s:%u: the same selectors as line %u",
                             seapp->file.name, MAX(a->number, b->number),
                             MIN(a->number, b->number));
    }
    return 0;
}

static int add_line(Seapp *seapp, char *text, Error *error) {
    /* These are checks for Android's build. */
    static const char assertion[] = "neverallow";
    if (strcspn(text, " \t") == strlen(assertion) &&
        strncasecmp(text, assertion, strlen(assertion)) == 0)
        return 0;

    if (array_reserve(&seapp->lines, &seapp->capacity, seapp->n_lines + 1, sizeof(SeappLine)) < 0)
        return error_oom(error);
    int r = seapp_line_parse(text, &seapp->lines[seapp->n_lines], error);
    if (r < 0)
        return text_file_wrap(&seapp->file, error, r);
    seapp->lines[seapp->n_lines++].number = seapp->file.line;
    return 0;
}

int seapp_parse(TextFile *file, Seapp **ret, Error *error) {
    AUTO(seapp_free) Seapp *seapp = calloc(1, sizeof(Seapp));
    if (!seapp)
        return error_oom(error);
    seapp->file = *file;
    *file = (TextFile){0};

    for (char *text; (text = text_file_next_entry(&seapp->file));) {
        int r = add_line(seapp, text, error);
        if (r < 0)
            return r;
    }
    int r = sort_lines(seapp, error);
    if (r < 0)
        return r;
    *ret = TAKE(seapp);
    return 0;
}

int seapp_load(const char *path, Seapp **ret, Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_read_loosely(path, SEAPP_SIZE_MAX, &file, error);
    return r < 0 ? r : seapp_parse(&file, ret, error);
}

void seapp_free(Seapp *seapp) {
    if (!seapp)
        return;
    text_file_done(&seapp->file);
    free(seapp->lines);
    free(seapp);
}

static void subject_done(Subject *subject) {
    free(subject->user);
    free(subject->seinfo);
}

static int subject_read_uid(Subject *subject, uid_t uid, Error *error) {
    static const struct {
        unsigned first;
        const char *user;
    } ranges[] = {
        {ANDROID_FIRST_ISOLATED_ID, "_isolated"},
        {ANDROID_FIRST_SANDBOX_ID, "_sdksandbox"},
        {ANDROID_FIRST_APP_ID, "_app"},
    };
    size_t range = 0;

    subject->user_id = uid / ANDROID_IDS_PER_USER;
    subject->flags |= subject->user_id == 0 ? SEAPP_OWNER : 0;
    subject->app_id = uid % ANDROID_IDS_PER_USER;
    while (range < ARRAY_SIZE(ranges) && subject->app_id < ranges[range].first)
        range++;
    if (range < ARRAY_SIZE(ranges)) {
        subject->user = strdup(ranges[range].user);
        subject->app_id -= ranges[range].first;
    } else {
        subject->user = account_user_name(subject->app_id);
    }
    return subject->user ? 0 : error_oom(error);
}

/* Fields that no selector tests, such as "partition=" and "complete", are passed over. */
static int subject_read_seinfo(Subject *subject, const char *seinfo, Error *error) {
    if (text_replace(&subject->seinfo, seinfo) < 0)
        return error_oom(error);

    char *rest = subject->seinfo;
    (void)strsep(&rest, ":");
    for (const char *field; (field = strsep(&rest, ":"));) {
        const char *version = text_after(field, "targetSdkVersion=");
        if (version && parse_unsigned(version, INT_MAX, &subject->target_sdk) < 0)
            return error_set(error, EINVAL, "seinfo has an invalid %s", field);
        subject->flags |= seapp_flag_of_field(field);
    }
    return 0;
}

static bool pattern_matches(const char *pattern, const char *text) {
    if (!pattern || !text)
        return !pattern;
    if (is_prefix(pattern))
        return strncasecmp(pattern, text, strlen(pattern) - 1) == 0;
    return strcasecmp(pattern, text) == 0;
}

static bool line_matches(const SeappLine *line, const Subject *subject) {
    return !line->path && (subject->flags & line->flags_tested) == line->flags &&
           subject->target_sdk >= line->min_target_sdk &&
           pattern_matches(line->user, subject->user) &&
           pattern_matches(line->name, subject->name) &&
           (!line->seinfo || (subject->seinfo && strcasecmp(line->seinfo, subject->seinfo) == 0));
}

/* Two categories for each id, one for each of its low bytes. */
static char *format_level(SeappLevelFrom from, const Subject *subject) {
    unsigned app_low = subject->app_id & 0xff;
    unsigned app_high = 256 + (subject->app_id >> 8 & 0xff);
    unsigned user_low = 512 + (subject->user_id & 0xff);
    unsigned user_high = 768 + (subject->user_id >> 8 & 0xff);

    if (from == SEAPP_LEVEL_FROM_APP)
        return text_format("s0:c%u,c%u", app_low, app_high);
    if (from == SEAPP_LEVEL_FROM_USER)
        return text_format("s0:c%u,c%u", user_low, user_high);
    return text_format("s0:c%u,c%u,c%u,c%u", app_low, app_high, user_low, user_high);
}

static int make_label(const SeappLine *line, const Subject *subject, const char *base, char **ret,
                      Error *error) {
    AUTO(context_free) context_t context = context_new(base);
    if (!context)
        return error_set(error, EINVAL, "the zygote's own label, '%s', is no SELinux context",
                         base);

    auto_free char *computed = NULL;
    if (line->level_from != SEAPP_LEVEL_FROM_NONE) {
        computed = format_level(line->level_from, subject);
        if (!computed)
            return error_oom(error);
    }
    const char *level = text_or(computed, line->level);
    if (context_type_set(context, line->domain) != 0 ||
        (level && context_range_set(context, level) != 0))
        return error_oom(error);

    const char *text = context_str(context);
    char *label = text ? strdup(text) : NULL;
    if (!label)
        return error_oom(error);
    *ret = label;
    return 0;
}

int seapp_lookup(const Seapp *seapp, const SeappQuery *query, const char *base, char **ret,
                 Error *error) {
    AUTO_DONE(subject_done)
    Subject subject = {
        .name = query->name,
        .flags = query->is_system_server ? SEAPP_SYSTEM_SERVER : 0,
    };

    int r = subject_read_uid(&subject, query->uid, error);
    if (r >= 0)
        r = subject_read_seinfo(&subject, query->seinfo, error);
    if (r < 0)
        return r;

    for (size_t i = 0; i < seapp->n_lines; i++)
        if (seapp->lines[i].domain && line_matches(&seapp->lines[i], &subject))
            return make_label(&seapp->lines[i], &subject, base, ret, error);
    return error_set(error, ESRCH, "%s gives no domain to uid %u (user=%s seinfo=%s name=%s)",
                     seapp->file.name, query->uid, subject.user, text_or(query->seinfo, ""),
                     text_or(query->name, ""));
}
