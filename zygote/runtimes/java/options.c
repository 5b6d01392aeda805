#include "zygote/runtimes/java/options.h"

#include "common/text.h"

static const char *const variables[] = {
    "JAVA",         "_JAVA",        "JDK_",         "CLASSPATH=", "HOME=",
    "LANG",         "LC_",          "LOCPATH=",     "NLSPATH=",   "GCONV_PATH=",
    "TZ",           "LD_",          "MALLOC_",      "DISPLAY=",   "WAYLAND_DISPLAY=",
    "RES_OPTIONS=", "LOCALDOMAIN=", "HOSTALIASES=",
};

/* They run other code, listen, write or read files, report the start, or fill the memory. */
static char *const acting[] = {
    "-Xlog*",
    "-Xrun*",
    "-Xbootclasspath*",
    "-XX:*File*",
    "-XX:*Flags*",
    "-XX:*Log*",
    "-XX:*Print*",
    "-XX:*Record*",
    "-XX:*Archive*",
    "-XX:*AOT*",
    "-XX:*DumpLoaded*",
    "-XX:*PreTouch*",
    "-XX:*Pause*AtStartup*",
    "-XX:+ManagementServer",
    "-Dcom.sun.management*",
    "-Djava.class.path=*",
    "-Djava.nio.file.spi*",
    "-Djava.security.manager*",
    "-Djava.system.class.loader*",
    "-Djdk.module*",
    NULL,
};

/* Any that is not known to be quiet is taken to act. */
static char *const quiet[] = {
    "-D*",     "-X*",        "-[ed]a",      "-[ed]a:*", "-[ed]sa", "-*ableassertions*",
    "--add-*", "--enable-*", "--illegal-*", NULL,
};

/* They may name a file or a class, which an initialiser would then read too early. */
static char *const steering[] = {"-Djava*", "-Djdk.*", "-Dsun.*", "-Dcom.sun.*", NULL};

bool options_include_variable(const char *assignment) {
    return text_starts_with_any(assignment, variables, ARRAY_SIZE(variables));
}

int options_allow_waiting(const JavaCommand *command, bool *is_cautious, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder options = {};

    for (size_t i = command->first_given; i < command->end_of_given; i++)
        strv_add(&options, command->options.items[i]);
    int r = java_split_options(text_or(getenv("JAVA_TOOL_OPTIONS"), ""), &options);
    if (r >= 0)
        r = java_split_options(text_or(getenv("_JAVA_OPTIONS"), ""), &options);
    if (r < 0)
        return error_errno(error, r, "cannot read the VM's options");
    if (command->mode == LAUNCH_MODULE)
        return error_set(error, ENOTSUP, "a module is resolved as the VM starts");

    STRV_FOREACH(option, options.items) {
        /* Only its name, since the zygote keeps the text. */
        if (strv_has_match(acting, option) || !strv_has_match(quiet, option))
            return error_set(error, ENOTSUP, "%.*s may act as the VM starts",
                             (int)strcspn(option, text_after(option, "-XX:") ? "=" : ":="), option);
        *is_cautious |= strv_has_match(steering, option);
    }
    return 0;
}
