#include "zygote/runtimes/python/environment.h"

#include <langinfo.h>
#include <locale.h>

#include "common/text.h"

/* To Python, an empty variable is an unset one. */
static const char *variable(const char *name) {
    return text_or(getenv(name), "");
}

static bool is_c_locale(const char *name) {
    return !name || text_equal(name, "C") || text_equal(name, "POSIX");
}

static bool is_plain_switch(const char *value) {
    return text_is_empty(value) || text_equal(value, "0") || text_equal(value, "1");
}

Locale locale_enter(bool uses_variables) {
    Locale locale = {};

    const char *name = setlocale(LC_CTYPE, "");
    const char *asked = uses_variables ? variable("PYTHONUTF8") : "";
    const char *coercion = uses_variables ? variable("PYTHONCOERCECLOCALE") : "";
    if (!is_plain_switch(asked))
        locale.unfollowed = "PYTHONUTF8";
    else if (!is_plain_switch(coercion))
        locale.unfollowed = "PYTHONCOERCECLOCALE";
    locale.is_utf8_mode = text_is_empty(asked) ? is_c_locale(name) : text_equal(asked, "1");
    locale.is_lenient = locale.is_utf8_mode || is_c_locale(name) ||
                        text_equal(name, COERCED_LOCALE) || text_equal(name, "C.utf8");
    locale.is_coerced = is_c_locale(name) && text_is_empty(variable("LC_ALL")) &&
                        !text_equal(coercion, "0") && setlocale(LC_CTYPE, COERCED_LOCALE);
    snprintf(locale.encoding, sizeof(locale.encoding), "%s",
             locale.is_utf8_mode ? "UTF-8" : nl_langinfo(CODESET));
    return locale;
}

PyObject *dict_from_environment(void *environment) {
    auto_decref PyObject *dict = PyDict_New();

    STRV_FOREACH(entry, (char *const *)environment) {
        const char *equals = strchr(entry, '=');
        if (!dict || !equals)
            continue;
        auto_decref PyObject *name = PyBytes_FromStringAndSize(entry, equals - entry);
        auto_decref PyObject *value = PyBytes_FromString(equals + 1);
        if (!name || !value || !PyDict_SetDefault(dict, name, value))
            return NULL;
    }
    return TAKE(dict);
}
