/* The launcher's options, on a command line or in a #! line. */
#include "common/strv.h"
#include "common/text.h"
#include "launcher/launcher.h"

const struct option launcher_options[] = {
    {"runtime-dir", required_argument, NULL, 'r'}, {"abi", required_argument, NULL, 'a'},
    {"zygote", required_argument, NULL, 'z'},      {"name", required_argument, NULL, 'n'},
    {"explain", no_argument, NULL, 'e'},           {0},
};

int choices_take(Choices *choices, int option, const char *value, Error *error) {
    if (option != 'e' && text_is_empty(value))
        return error_set(error, EINVAL, "an option's value is empty");

    switch (option) {
    case 'r':
        choices->runtime_dir = value;
        break;
    case 'a':
        choices->abi = value;
        break;
    case 'z':
        choices->zygote = value;
        break;
    case 'n':
        choices->name = value;
        break;
    default:
        choices->explains = true;
    }
    return 0;
}

int choices_parse(Choices *choices, char **argv, Error *error) {
    int argc = (int)strv_length(argv);

    optind = 0;
    for (;;) {
        const char *word = argv[MAX(optind, 1)];
        int option = getopt_long(argc, argv, "+:", launcher_options, NULL);
        if (option == -1)
            return optind;
        if (option == '?')
            return error_set(error, EINVAL, "unknown option %s", word);
        if (option == ':')
            return error_set(error, EINVAL, "%s needs a value", word);
        int r = choices_take(choices, option, optarg, error);
        if (r < 0)
            return r;
    }
}
