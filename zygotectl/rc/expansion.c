#include "zygotectl/rc/expansion.h"

#include "common/text.h"
#include "zygotectl/cli.h"

int rc_respell(const char *word, char **ret, Error *error) {
    /* Only a bare $name gets longer, and there is at most one. */
    auto_free char *result = must(calloc(strlen(word) + sizeof("{}"), 1));
    char *out = result;

    for (const char *at = word; *at != '\0';) {
        if (text_after(at, "$$")) {
            at += 2;
            out = stpcpy(out, *at == '{' ? "$$" : "$");
        } else if (*at != '$')
            *out++ = *at++;
        else if (out > result && out[-1] == '$')
            return error_set(error, EINVAL, "a dollar cannot stand right before a property");
        else if (at[1] == '{') {
            size_t length = strcspn(at, "}");
            out = mempcpy(out, at, length);
            at += length;
        } else if (property_name_is_valid(at + 1)) {
            sprintf(out, "${%s}", at + 1);
            break;
        } else
            return error_set(error, EINVAL, "'%.100s' names no property; a dollar is $$", at);
    }

    int r = properties_check_syntax(result, error);
    if (r >= 0)
        *ret = TAKE(result);
    return r;
}

int rc_expand(const Properties *properties, const char *word, char **ret, Error *error) {
    auto_free char *respelt = NULL;

    int r = rc_respell(word, &respelt, error);
    if (r >= 0)
        r = properties_expand(properties, respelt, ret, error);
    if (r == -ENOENT)
        return error_set(error, r, "'%.200s' needs a property; give it with --set", word);
    return r;
}
