/* Whether the system bus would let the supervisor have its name. No bus is contacted. */
#include <glob.h>

#include "common/bus-names.h"
#include "common/text-file.h"
#include "zygotectl/doctor/doctor.h"

#define POLICY_FILE "dbus-1/system.d/" BUS_NAME ".conf"

static void blank_comments(char *text) {
    for (char *start; (start = strstr(text, "<!--"));) {
        char *end = strstr(start, "-->");
        text = end ? end : start + strlen(start);
        memset(start, ' ', (size_t)(text - start));
    }
}

/* Whether some <allow> element gives the name as that attribute's value. */
static bool allows(const char *text, const char *attribute) {
    Sentence quoted = say("%s=\"" BUS_NAME "\"", attribute);
    Sentence apostrophed = say("%s='" BUS_NAME "'", attribute);

    for (; (text = strstr(text, "<allow")); text++) {
        size_t length = strcspn(text, ">");
        if (memmem(text, length, quoted.text, strlen(quoted.text)) ||
            memmem(text, length, apostrophed.text, strlen(apostrophed.text)))
            return true;
    }
    return false;
}

static bool some_policy_allows(const char *attribute) {
    AUTO_DONE(globfree) glob_t found = {0};

    (void)glob("{/etc,/usr/share}/dbus-1/system{.d/*,-local}.conf", GLOB_BRACE, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        AUTO_DONE(text_file_done) TextFile file = {0};
        if (text_file_read(found.gl_pathv[i], TEXT_FILE_SIZE_MAX, &file, NULL) < 0)
            continue;
        blank_comments(file.text);
        if (allows(file.text, attribute))
            return true;
    }
    return false;
}

bool system_bus_is_installed(void) {
    return access("/usr/share/dbus-1/system.conf", F_OK) == 0 ||
           access("/etc/dbus-1/system.conf", F_OK) == 0;
}

void check_bus(Doctor *doctor) {
    Report *report = &doctor->report;
    Sentence shipped = say("%s/../share/" POLICY_FILE, doctor->installation.bindir);
    auto_free char *real = realpath(shipped.text, NULL);
    Sentence remedy = real && !doctor->installation.is_system
                          ? say("link %s into /etc/dbus-1/system.d, where D-Bus looks", real)
                          : say("install the shipped policy as /usr/share/" POLICY_FILE);

    report_topic(report, "bus", NULL);
    if (!system_bus_is_installed())
        report_problem(report, LEVEL_WARNING,
                       say("there is no system bus, so only zygotectl reaches the supervisor"),
                       say("install dbus, or give the supervisor --bus none"));
    else if (!some_policy_allows("own"))
        report_problem(report, LEVEL_WARNING, say("no policy lets the supervisor own " BUS_NAME),
                       remedy);
    else if (!some_policy_allows("send_destination"))
        report_problem(report, LEVEL_WARNING, say("no policy lets anybody call " BUS_NAME), remedy);
    report_pass(report, say("a policy lets " BUS_NAME " be owned and called"));
}
