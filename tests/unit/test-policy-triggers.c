#include "tests/unit/policy-rig.h"

static void test_boot_events_run_in_order_and_govern_classes(void **state) {
    RIG(rig);
    rig_start(&rig,
              "services: {free: {command: [x]}, governed: {command: [x], class: main}}\n"
              "triggers:\n"
              "  - {event: zygote-start, run: [rm /4, class_start main]}\n"
              "  - {event: late-init, run: [trigger zygote-start, rm /3]}\n"
              "  - {event: init, run: [rm /2]}\n"
              "  - {event: early-init, run: [rm /1]}\n"
              "  - {properties: {sys.boot_completed: '1'}, run: [rm /5]}\n",
              (RescueState){0});
    rig_expect(&rig, "rm /1, rm /2, rm /3, rm /4, spawn free, spawn governed, booted, rm /5");
    assert_string_equal(rig_status(&rig, "governed").cause, "trigger zygote-start -> governed");
}

static void test_property_triggers_follow_android(void **state) {
    RIG(rig);
    rig_start(&rig,
              "properties: {early: yes}\n"
              "triggers:\n"
              "  - {properties: {early: yes}, run: [rm /swept]}\n"
              "  - {properties: {a: '*', b: '1'}, run: ['rm ${a}']}\n"
              "  - {event: late-init, properties: {b: '1'}, run: [rm /never]}\n",
              (RescueState){0});
    rig_expect(&rig, "rm /swept, booted");
    rig_setprop(&rig, "b", "1");
    rig_expect(&rig, "");
    rig_setprop(&rig, "a", "two words");
    rig_setprop(&rig, "b", "1");
    rig_expect(&rig, "rm two words, rm two words");
}

static void test_the_rules_for_names(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: [x]}}");
    rig_setprop(&rig, "ro.x", "1");
    assert_int_equal(policy_set_property(rig.policy, "ro.x", "2", NULL), -EROFS);
    assert_int_equal(policy_set_property(rig.policy, "init.svc.a", "stopped", NULL), -EROFS);
    assert_int_equal(policy_set_property(rig.policy, "a..b", "", NULL), -EINVAL);
    rig_setprop(&rig, "persist.x", "1");
    rig_setprop(&rig, "ctl.stop", "a");
    rig_expect(&rig, "save, SIGTERM a");
    assert_null(properties_get(policy_properties(rig.policy), "ctl.stop"));
    assert_string_equal(properties_get(policy_properties(rig.policy), "init.svc.a"), "stopped");
}

static void test_class_verbs(void **state) {
    RIG(rig);
    rig_boot(
        &rig,
        "services: {a: {command: [x], class: c}, off: {command: [x], class: c, disabled: true}}\n"
        "triggers:\n"
        "  - {properties: {do: start}, run: [class_start c]}\n"
        "  - {properties: {do: reset}, run: [class_reset c]}\n"
        "  - {properties: {do: stop}, run: [class_stop c]}\n"
        "  - {properties: {do: restart}, run: [class_restart --only-enabled c]}\n"
        "  - {properties: {do: enable}, run: [enable off]}\n");
    static const char *const steps[][2] = {
        {"start", "spawn a"}, {"restart", "SIGTERM a, spawn a"}, {"reset", "SIGTERM a"},
        {"start", "spawn a"}, {"enable", "spawn off"},           {"stop", "SIGTERM a, SIGTERM off"},
        {"start", ""},
    };
    for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
        rig_setprop(&rig, "do", steps[i][0]);
        rig_expect(&rig, steps[i][1]);
    }
}

static void test_waits_hold_the_queue_but_not_supervision(void **state) {
    RIG(rig, .holds_commands = true);
    rig_boot(&rig,
             "services: {a: {command: [x]}, job: {command: [x], oneshot: true, disabled: true}}\n"
             "triggers: [{event: late-init, run: [exec slow, exec_start job, wait_for_prop go 1, "
             "rm /end]}]");
    rig_crash(&rig, "a");
    rig_expect(&rig, "spawn a");
    policy_command_done(rig.policy, rig.last_command, "exited with status 1");
    rig_settle(&rig);
    rig_expect(&rig, "spawn job");
    assert_true(rig_warned(&rig, "exec: exited with status 1"));
    rig_exit(&rig, "job", 0);
    rig_expect(&rig, "");
    rig_setprop(&rig, "go", "1");
    rig_expect(&rig, "rm /end");
}

static void test_a_service_restarts_only_after_its_on_restart(void **state) {
    RIG(rig, .holds_commands = true);
    rig_boot(&rig, "services: {a: {command: [x], on-restart: [rm /lock]}}");
    rig_crash(&rig, "a");
    rig_expect(&rig, "rm /lock");
    policy_command_done(rig.policy, rig.last_command, NULL);
    rig_settle(&rig);
    rig_expect(&rig, "spawn a");
}

static void test_a_value_cannot_pass_for_execs_separator(void **state) {
    RIG(rig);
    rig_boot(&rig, "triggers: [{properties: {a: '*'}, run: ['exec tool root ${a} other']}]");
    rig_setprop(&rig, "a", "--");
    rig_expect(&rig, "exec tool|root|--|other");
}

static void test_loops_are_cut_and_reported(void **state) {
    static const char *const loops[] = {
        "triggers: [{event: init, run: [trigger init]}]",
        "triggers: [{event: init, run: [trigger init, trigger init, trigger init]}]",
        "properties: {p: x}\ntriggers: [{properties: {p: '*'}, run: [setprop p y]}]",
        ("services: {a: {command: [x]}}\n"
         "triggers: [{properties: {init.svc.a: running}, run: [restart a]}]"),
        ("services: {a: {command: [x], on-restart: [setprop ctl.restart b]},\n"
         "           b: {command: [x], on-restart: [wait_for_prop init.svc.a running, setprop "
         "ctl.restart a]}}\n"
         "triggers: [{properties: {init.svc.b: running}, run: [restart a]}]"),
    };
    for (size_t i = 0; i < ARRAY_SIZE(loops); i++) {
        RIG(rig);
        rig_boot(&rig, loops[i]);
        assert_true(rig_warned(&rig, "trigger loop cut"));
        assert_true(policy_has_booted(rig.policy));
    }
}

static void test_a_service_that_was_never_started_says_why(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: [x], disabled: true}, b: {command: [x], class: late}}\n"
                   "triggers: [{event: never, run: [class_start late]}]");
    assert_string_equal(rig_status(&rig, "a").reason, "disabled");
    assert_string_equal(rig_status(&rig, "b").reason, "nothing has started it");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_boot_events_run_in_order_and_govern_classes),
        cmocka_unit_test(test_property_triggers_follow_android),
        cmocka_unit_test(test_the_rules_for_names),
        cmocka_unit_test(test_class_verbs),
        cmocka_unit_test(test_waits_hold_the_queue_but_not_supervision),
        cmocka_unit_test(test_a_service_restarts_only_after_its_on_restart),
        cmocka_unit_test(test_a_value_cannot_pass_for_execs_separator),
        cmocka_unit_test(test_loops_are_cut_and_reported),
        cmocka_unit_test(test_a_service_that_was_never_started_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
