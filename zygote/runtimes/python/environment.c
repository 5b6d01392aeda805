#include "zygote/runtimes/python/environment.h"

#include <langinfo.h>
#include <locale.h>

#include "common/text.h"

static const char *const fixed_variables[] = {
    "PYTHONCOERCECLOCALE", "PYTHONDEBUG",
    "PYTHONDEVMODE",       "PYTHONFAULTHANDLER",
    "PYTHONHASHSEED",      "PYTHONHOME",
    "PYTHONINSPECT",       "PYTHONINTMAXSTRDIGITS",
    "PYTHONMALLOC",        "PYTHONMALLOCSTATS",
    "PYTHONNODEBUGRANGES", "PYTHONOPTIMIZE",
    "PYTHONPLATLIBDIR",    "PYTHONPROFILEIMPORTTIME",
    "PYTHONPYCACHEPREFIX", "PYTHONTRACEMALLOC",
    "PYTHONVERBOSE",       "PYTHONWARNDEFAULTENCODING",
    "PYTHONWARNINGS",
};

static char *fixed_values[ARRAY_SIZE(fixed_variables)];
static Locale zygote_locale;

/* To Python, an empty variable is an unset one. */
static const char *variable(const char *name) {
    return text_or(getenv(name), "");
}

static bool is_c_locale(const char *name) {
    return !name || text_equal(name, "C") || text_equal(name, "POSIX");
}

Locale locale_enter(void) {
    Locale locale = {};

    const char *name = setlocale(LC_CTYPE, "");
    const char *asked = variable("PYTHONUTF8");
    bool is_utf8_mode = text_is_empty(asked) ? is_c_locale(name) : text_equal(asked, "1");
    locale.is_lenient = is_utf8_mode || is_c_locale(name) || text_equal(name, COERCED_LOCALE) ||
                        text_equal(name, "C.utf8");
    locale.is_coerced = is_c_locale(name) && text_is_empty(variable("LC_ALL")) &&
                        !text_equal(variable("PYTHONCOERCECLOCALE"), "0") &&
                        setlocale(LC_CTYPE, COERCED_LOCALE);
    snprintf(locale.encoding, sizeof(locale.encoding), "%s",
             is_utf8_mode ? "UTF-8" : nl_langinfo(CODESET));
    return locale;
}

int environment_remember(const Locale *locale) {
    zygote_locale = *locale;
    for (size_t i = 0; i < ARRAY_SIZE(fixed_variables); i++)
        if (text_replace(&fixed_values[i], variable(fixed_variables[i])) < 0)
            return -ENOMEM;
    return 0;
}

bool environment_fits(const Locale *locale) {
    for (size_t i = 0; i < ARRAY_SIZE(fixed_variables); i++)
        if (!text_equal(fixed_values[i], variable(fixed_variables[i])))
            return false;
    return text_equal(locale->encoding, zygote_locale.encoding);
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
