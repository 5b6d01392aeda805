#include "zygotectl/config-choice.h"

#include "common/text.h"
#include "supervisor/config/loader/load.h"

bool config_choice_take(ConfigChoice *choice, int option) {
    if (option == 'c')
        choice->path = optarg;
    else if (option == 's')
        strv_add(&choice->overrides, optarg);
    (void)must_items(&choice->overrides);
    return option == 'c' || option == 's';
}

void config_choice_take_operand(ConfigChoice *choice, const Invocation *invocation) {
    cli_expect_operands(invocation, 0, choice->path ? 0 : 1);
    choice->path = text_or(choice->path, invocation->argv[optind]);
}

int config_choice_load(ConfigChoice *choice, Error *error) {
    if (!choice->path)
        choice->path = choice->installed_path = must(config_default_path());
    return config_load(choice->path, choice->overrides.items, &choice->config, error);
}

int config_choice_refuse_service(const ConfigChoice *choice, const char *name) {
    const char *nearest = config_nearest_service(choice->config, name);

    if (nearest)
        return cli_fail(EXIT_USAGE, "%s has no service '%s'; did you mean '%s'?", choice->path,
                        name, nearest);
    return cli_fail(EXIT_USAGE, "%s has no service '%s'", choice->path, name);
}

void config_choice_done(ConfigChoice *choice) {
    if (choice->config)
        config_unref(choice->config);
    strv_builder_done(&choice->overrides);
    free(choice->installed_path);
}
