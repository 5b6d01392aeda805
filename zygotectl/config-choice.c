#include "zygotectl/config-choice.h"

#include "supervisor/config/load.h"
#include "zygotectl/cli.h"

bool config_choice_take(ConfigChoice *choice, int option) {
    if (option == 'c')
        choice->path = optarg;
    else if (option == 's')
        strv_add(&choice->overrides, optarg);
    must_succeed(choice->overrides.failed ? -ENOMEM : 0);
    return option == 'c' || option == 's';
}

int config_choice_load(ConfigChoice *choice) {
    Error error;

    if (!choice->path)
        choice->path = choice->installed_path = must(config_default_path());
    if (config_load(choice->path, choice->overrides.items, &choice->config, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    return EXIT_SUCCESS;
}

void config_choice_done(ConfigChoice *choice) {
    if (choice->config)
        config_unref(choice->config);
    strv_builder_done(&choice->overrides);
    free(choice->installed_path);
}
