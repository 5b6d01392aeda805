/* zygotectl run: the launcher, with zygotectl's way of taking options. */
#include "launcher/launcher.h"
#include "zygotectl/commands.h"

int command_run(const Invocation *invocation) {
    Choices choices = {.runtime_dir =
                           invocation->runtime_dir_is_named ? invocation->runtime_dir : NULL};
    Error error;

    for (int option; (option = cli_next_option(invocation, "+", launcher_options + 1)) != -1;)
        if (choices_take(&choices, option, optarg, &error) < 0)
            return cli_usage_error(invocation, "%s", error.text);
    if (optind == invocation->argc)
        return cli_usage_error(invocation, "name a target to run");
    return launcher_run(&choices, invocation->argv + optind);
}
