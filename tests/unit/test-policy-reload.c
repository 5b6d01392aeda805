#include "tests/unit/policy-rig.h"

static void test_reload_applies_only_the_difference(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {same: {command: [x]}, held: {command: [x]}, gone: {command: [x]},\n"
                   "           edited: {command: [x]}, tuned: {command: [x]}}");
    rig_operate(&rig, policy_stop, "held");
    rig_crash(&rig, "same");
    rig_forget(&rig);
    rig_reload(&rig,
               "services: {new: {command: [x]}, same: {command: [x]}, held: {command: [y]},\n"
               "           edited: {command: [y]}, tuned: {command: [x], restart: no}}",
               "remove gone, add new, update held, restart edited, update tuned");
    rig_expect(&rig, "SIGTERM edited, SIGTERM gone, spawn edited, removed gone, spawn new");
    assert_int_equal(rig_status(&rig, "same").crashes, 1);
    assert_true(rig_status(&rig, "held").held);
    rig_crash(&rig, "tuned");
    assert_string_equal(rig_state(&rig, "tuned"), "failed");
}

static void test_a_one_shot_that_becomes_a_daemon_is_started_and_waited_for(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: [x], oneshot: true}}");
    rig_exit(&rig, "a", 0);
    rig_forget(&rig);
    rig_reload(&rig, "services: {b: {command: [x], requires: a}, a: {command: [x]}}",
               "add b, start a");
    rig_expect(&rig, "spawn a, spawn b");
}

static void test_a_service_that_returns_while_being_removed_is_not_duplicated(void **state) {
    RIG(rig, .stubborn = " a ");
    rig_boot(&rig, "services: {a: {command: [x]}}");
    rig_reload(&rig, "services: {}", "remove a");
    rig_reload(&rig, "services: {a: {command: [x]}}", "add a");
    rig_pass(&rig, 5 * SEC);
    rig_expect(&rig, "SIGTERM a, SIGKILL a, spawn a");
}

static void test_the_plan_follows_the_cascade(void **state) {
#define OTHERS                                                    \
    "  victim: {command: [x], on-restart: ['restart ${next}']}\n" \
    "  dependant: {command: [x], requires: victim}\n"             \
    "  idle: {command: [x], disabled: true}\n"                    \
    "  held: {command: [x]}\n"                                    \
    "  bystander: {command: [x]}\n"
    RIG(rig);
    rig_boot(&rig, "services:\n  a: {command: [x], on-restart: [restart bystander]}\n" OTHERS);
    rig_operate(&rig, policy_stop, "held");
    rig_setprop(&rig, "next", "idle");
    rig_forget(&rig);
    rig_reload(
        &rig, "services:\n  a: {command: [y], on-restart: [restart victim, restart held]}\n" OTHERS,
        "restart a, restart victim, restart dependant, start idle");
    rig_expect(&rig, "SIGTERM a, SIGTERM dependant, SIGTERM victim, "
                     "spawn victim, spawn dependant, spawn idle, spawn a");
}

static void test_the_plan_names_what_a_new_requirement_stops(void **state) {
    RIG(rig);
    rig_boot(&rig,
             "services: {a: {command: [x]}, b: {command: [x]}, c: {command: [x], requires: b}}");
    rig_operate(&rig, policy_stop, "a");
    rig_forget(&rig);
    rig_reload(&rig,
               "services: {a: {command: [x]}, b: {command: [x], requires: a},\n"
               "           c: {command: [x], requires: b}}",
               "stop b, stop c");
    rig_expect(&rig, "SIGTERM c, SIGTERM b");
}

static void test_the_plan_names_each_section_that_changes(void **state) {
    static const char *const cases[][2] = {
        {"environment: {A: b}", "reconfigure environment"},
        {"triggers: [{event: a, run: []}]", "reconfigure triggers"},
        {"rescue: {steps: [fail]}", "reconfigure rescue"},
        {"rescue: {max-reboots: 1}", "reconfigure rescue"},
        {"supervisor: {control-group: a}", "reconfigure supervisor"},
        {"supervisor: {log-tail: 1K}", "reconfigure supervisor"},
        {"supervisor: {log-tail: 16384}", ""},
        {"supervisor: {state-dir: /later}", ""},
        {"properties: {a: b}", "set a"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        RIG(rig);
        rig_boot(&rig, "");
        rig_reload(&rig, cases[i][0], cases[i][1]);
        rig_reload(&rig, cases[i][0], "");
    }
}

static void test_a_new_reset_after_applies_at_once(void **state) {
    RIG(rig);
    rig_start(&rig, "rescue: {reset-after: infinity}", (RescueState){2, 1});
    rig_reload(&rig, "rescue: {reset-after: 1s}", "reconfigure rescue");
    rig_pass(&rig, SEC);
    assert_int_equal(policy_rescue_state(rig.policy).level, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_reload_applies_only_the_difference),
        cmocka_unit_test(test_a_one_shot_that_becomes_a_daemon_is_started_and_waited_for),
        cmocka_unit_test(test_a_service_that_returns_while_being_removed_is_not_duplicated),
        cmocka_unit_test(test_the_plan_follows_the_cascade),
        cmocka_unit_test(test_the_plan_names_what_a_new_requirement_stops),
        cmocka_unit_test(test_the_plan_names_each_section_that_changes),
        cmocka_unit_test(test_a_new_reset_after_applies_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
