/* What options and commands have in common. */
#include "common/text.h"
#include "supervisor/config/model.h"
#include "supervisor/config/names.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/ids.h"
#include "zygotectl/rc/internal.h"
#include "zygotectl/yaml-text.h"

/* YAML ends a key within 1,024 characters, escapes included. */
#define VARIABLE_NAME_MAX 128

int translate_id(Translator *translator, RcLine *line, const char *word, char **ret, Error *error) {
    uint32_t id;

    int r = android_id_parse(word, &id);
    if (r == -EINVAL || (r < 0 && !property_name_is_valid(word)))
        return error_set(error, EINVAL, "'%.100s' is not a user or group", word);
    if (r < 0 || (translator->keep_names && !strchr("0123456789", word[0]))) {
        *ret = must(arena_text(translator->arena, word));
        return 0;
    }

    if (id == ANDROID_ID_SYSTEM && !translator->said_uid_1000) {
        translator->said_uid_1000 = true;
        rc_line_note(translator->arena, line,
                     "system is id 1000, which most Linux systems give to a person; see "
                     "--keep-names");
    }
    *ret = rc_format(translator->arena, "%u", id);
    return 0;
}

int translate_words(Translator *translator, char *const *words, char ***ret, Error *error) {
    char **result = must(arena_new(translator->arena, char *, strv_length(words) + 1));

    for (size_t i = 0; words[i]; i++) {
        auto_free char *respelt = NULL;
        int r = rc_respell(words[i], &respelt, error);
        if (r < 0)
            return r;
        result[i] = must(arena_text(translator->arena, respelt));
    }
    *ret = result;
    return 0;
}

const char *spell_literal(Translator *translator, const char *word) {
    auto_free char *literal = escape_references(word);
    return spell_text(translator->arena, literal);
}

int check_variable(const Entry *environment, const char *name, Error *error) {
    if (strlen(name) > VARIABLE_NAME_MAX)
        return error_set(error, EINVAL, "the name is longer than %d bytes", VARIABLE_NAME_MAX);
    if (environment && environment->n_values >= ENVIRONMENT_MAX)
        return error_set(error, E2BIG, "more than the limit of %d variables", ENVIRONMENT_MAX);
    return variable_name_check(name, error);
}

int refuse_keyword(const char *keyword, const char *known, const char *what, Error *error) {
    auto_free char *needle = must(text_format(" %s ", keyword));

    if (!strchr(keyword, ' ') && strstr(known, needle))
        return error_set(error, ENOTSUP, "no equivalent");
    return error_set(error, EINVAL, "not %s of Android's init", what);
}
