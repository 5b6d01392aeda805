/* One run from end to end: before-start, probes, what it says, and how it is stopped. */
#include "common/text.h"
#include "tests/unit/policy-rig.h"

static void shut_down(Rig *rig) {
    policy_shutdown(rig->policy, 0, "a test");
    rig_settle(rig);
}

static void answer_probe(Rig *rig, const char *failure) {
    policy_probed(rig->policy, rig_service(rig, "a"), failure);
    rig_settle(rig);
}

static void test_leftovers_get_the_signal_and_the_rest_of_the_grace(void **state) {
    RIG(rig, .stubborn = " a ", .leaving = " a ");
    rig_boot(&rig, "services: {a: {command: x, stop-timeout: 10s, stop-signal: INT}}");
    rig_operate(&rig, policy_stop, "a");
    rig_pass(&rig, 4 * SEC);
    rig_exit(&rig, "a", 0);
    rig_pass(&rig, 6 * SEC - 1);
    rig_expect(&rig, "SIGINT a, SIGINT leftovers of a");
    rig_pass(&rig, 1);
    rig_expect(&rig, "SIGKILL leftovers of a");
    assert_string_equal(rig_status(&rig, "a").reason,
                        "stopped by an operator; what it left was killed after 10s: its "
                        "stop-timeout was up");
}

static void test_a_service_waits_for_its_dependants_and_nobody_else(void **state) {
    RIG(rig, .stubborn = " worker ");
    rig_boot(&rig, "services:\n  db: {command: x}\n  base: {command: x}\n"
                   "  idle: {command: x, disabled: true, after: base}\n"
                   "  worker: {command: x, after: idle}\n");
    shut_down(&rig);
    rig_expect(&rig, "SIGTERM worker, SIGTERM db");
    rig_exit(&rig, "worker", 0);
    rig_expect(&rig, "SIGTERM base, exit 0");
}

static void test_the_stop_command_comes_first_and_may_outlast_the_process(void **state) {
    RIG(rig, .stubborn = " a ", .leaving = " a ");
    rig_boot(&rig, "services: {a: {command: x, stop-command: y}}");
    shut_down(&rig);
    rig_exit(&rig, "a", 0);
    rig_expect(&rig, "stop-command a");
    policy_stop_command_done(rig.policy, rig_service(&rig, "a"), NULL);
    rig_settle(&rig);
    rig_expect(&rig, "SIGTERM leftovers of a");
}

static void test_a_shutdown_that_cuts_a_stop_command_short_says_what_it_kills(void **state) {
    RIG(rig, .stubborn = " a ", .leaving = " a ");
    rig_boot(&rig, "services: {a: {command: x, stop-command: y}}");
    shut_down(&rig);
    rig_exit(&rig, "a", 0);
    shut_down(&rig);
    rig_pass(&rig, 1);
    assert_true(rig_warned(&rig, "a did not stop; what it left was killed"));
    assert_true(rig_warned(&rig, "the stop-command of a was killed: the shutdown was cut short"));
    rig_expect(&rig, "stop-command a, SIGTERM leftovers of a, SIGKILL leftovers of a, exit 0");
}

static void test_a_stop_command_that_hangs_costs_no_grace(void **state) {
    RIG(rig, .stubborn = " a ");
    rig_boot(&rig, "services: {a: {command: x, stop-command: y}}");
    rig_operate(&rig, policy_stop, "a");
    rig_pass(&rig, 10 * SEC - 1);
    rig_expect(&rig, "stop-command a, SIGTERM a");
    assert_true(rig_warned(&rig, "the stop-command of a was killed"));
}

static void test_a_shutdown_is_as_long_as_the_graces_need(void **state) {
    RIG(rig, .stubborn = " a b ");
    rig_boot(&rig, "services:\n  a: {command: x, stop-timeout: 2min}\n"
                   "  b: {command: x, stop-timeout: 1min, after: a}\n");
    shut_down(&rig);
    rig_pass(&rig, 180 * SEC - 1);
    rig_expect(&rig, "SIGTERM b, SIGKILL b, SIGTERM a");
}

static void test_a_shutdown_leaves_a_unit_unless_it_needs_us(void **state) {
    RIG(rig);
    rig_boot(&rig, "services:\n  ours: {command: x}\n  free: {unit: a.service, after: ours}\n"
                   "  tied: {unit: b.service, requires: ours}\n");
    shut_down(&rig);
    rig_expect(&rig, "SIGTERM tied, let go of free, SIGTERM ours, exit 0");
}

static void test_probes_are_eager_until_ready_and_only_a_row_is_a_hang(void **state) {
    RIG(rig);
    rig_start(&rig, "services: {a: {command: x, ready: probe, probe: {connect: /s, failures: 2}}}",
              (RescueState){0});
    for (int i = 0; i < 20; i++) {
        answer_probe(&rig, "refused");
        rig_forget(&rig);
        rig_pass(&rig, 500 * MSEC);
        rig_expect(&rig, "probe a");
    }
    assert_string_equal(rig_state(&rig, "a"), "starting");
    answer_probe(&rig, NULL);
    rig_expect(&rig, "booted");

    const char *const answers[] = {"refused", NULL, "refused"};
    for (size_t i = 0; i < ARRAY_SIZE(answers); i++) {
        rig_pass(&rig, 10 * SEC);
        answer_probe(&rig, answers[i]);
        rig_expect(&rig, "probe a");
    }
    rig_pass(&rig, 13 * SEC);
    rig_expect(&rig, "probe a, evidence a, SIGABRT a, spawn a, probe a");
    assert_string_equal(rig_status(&rig, "a").cause,
                        "a hung: its probe failed 2 times (no answer within 3s)");
}

static void test_before_start_runs_at_every_start_and_can_fail_it(void **state) {
    RIG(rig, .holds_commands = true);
    rig_start(&rig, "services: {a: {command: x, before-start: [rm /1, rm /2], restart: no}}",
              (RescueState){0});
    policy_command_done(rig.policy, rig.last_command, "no");
    rig_settle(&rig);
    rig_expect(&rig, "rm /1, booted");
    assert_string_equal(rig_status(&rig, "a").reason,
                        "failed to start: before-start: test.yaml:2:43: rm: no");

    rig.holds_commands = false;
    rig_operate(&rig, policy_start, "a");
    rig_expect(&rig, "rm /1, rm /2, spawn a");
}

static void test_a_stop_interrupts_before_start_and_waits_for_it(void **state) {
    RIG(rig, .holds_commands = true);
    rig_start(&rig, "services: {a: {command: x, before-start: [exec y, rm /2]}}", (RescueState){0});
    shut_down(&rig);
    rig_pass(&rig, 5 * SEC);
    rig_expect(&rig, "exec y, SIGTERM command, SIGKILL command");
    policy_command_done(rig.policy, rig.last_command, NULL);
    rig_settle(&rig);
    rig_expect(&rig, "exit 0");
}

static void test_stopping_swaps_the_watchdog_for_the_stop_timeout(void **state) {
    RIG(rig, .stubborn = " a ");
    rig_boot(&rig, "services: {a: {command: x, watchdog: 1s}}");
    policy_stopping(rig.policy, rig_service(&rig, "a"));
    rig_pass(&rig, 5 * SEC - 1);
    assert_string_equal(rig_state(&rig, "a"), "stopping");
    rig_expect(&rig, "");
    rig_pass(&rig, 1);
    rig_expect(&rig, "SIGKILL a, spawn a");
}

static void test_an_extension_covers_the_watchdog_and_the_run_timeout(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: x, watchdog: 1s, run-timeout: 2s}}");
    policy_timeout_extended(rig.policy, rig_service(&rig, "a"), 9 * SEC);
    rig_pass(&rig, 9 * SEC - 1);
    rig_expect(&rig, "evidence a");
    rig_pass(&rig, 1);
    rig_expect(&rig, "SIGABRT a, spawn a");
}

static void pause_the_driver(Rig *rig, usec_t duration) {
    rig->now += duration;
    rig_settle(rig);
}

static void test_an_extension_outlasts_a_pause_of_the_driver(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: x, watchdog: 10s}}");
    policy_timeout_extended(rig.policy, rig_service(&rig, "a"), 100 * SEC);
    pause_the_driver(&rig, 6 * SEC);
    rig_pass(&rig, 94 * SEC - 1);
    assert_int_equal(rig_status(&rig, "a").starts, 1);
    rig_pass(&rig, 1);
    assert_int_equal(rig_status(&rig, "a").starts, 2);
}

static void test_three_pauses_are_excused_however_many_deadlines_each_overruns(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: x, ready: probe, probe: {connect: /s}}}");
    for (int i = 0; i < 3; i++)
        pause_the_driver(&rig, USEC_PER_HOUR);
    assert_int_equal(rig_status(&rig, "a").starts, 1);
    pause_the_driver(&rig, USEC_PER_HOUR);
    assert_int_equal(rig_status(&rig, "a").starts, 2);
}

static void test_a_new_requirement_that_never_starts_stops_the_dependant(void **state) {
    RIG(rig, .never_ready = " b ");
    rig_boot(&rig, "services: {a: {command: x}}");
    rig_reload(
        &rig,
        "services: {a: {command: x, requires: b}, b: {command: x, ready: notify, restart: no}}",
        "update a, add b");
    assert_string_equal(rig_state(&rig, "a"), "running");
    rig_pass(&rig, 90 * SEC);
    assert_string_equal(rig_status(&rig, "a").reason, "requires b, which is failed");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_leftovers_get_the_signal_and_the_rest_of_the_grace),
        cmocka_unit_test(test_a_service_waits_for_its_dependants_and_nobody_else),
        cmocka_unit_test(test_the_stop_command_comes_first_and_may_outlast_the_process),
        cmocka_unit_test(test_a_shutdown_that_cuts_a_stop_command_short_says_what_it_kills),
        cmocka_unit_test(test_a_stop_command_that_hangs_costs_no_grace),
        cmocka_unit_test(test_a_shutdown_is_as_long_as_the_graces_need),
        cmocka_unit_test(test_a_shutdown_leaves_a_unit_unless_it_needs_us),
        cmocka_unit_test(test_probes_are_eager_until_ready_and_only_a_row_is_a_hang),
        cmocka_unit_test(test_before_start_runs_at_every_start_and_can_fail_it),
        cmocka_unit_test(test_a_stop_interrupts_before_start_and_waits_for_it),
        cmocka_unit_test(test_stopping_swaps_the_watchdog_for_the_stop_timeout),
        cmocka_unit_test(test_an_extension_covers_the_watchdog_and_the_run_timeout),
        cmocka_unit_test(test_an_extension_outlasts_a_pause_of_the_driver),
        cmocka_unit_test(test_three_pauses_are_excused_however_many_deadlines_each_overruns),
        cmocka_unit_test(test_a_new_requirement_that_never_starts_stops_the_dependant),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
