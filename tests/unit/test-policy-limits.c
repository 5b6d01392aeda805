#include "tests/unit/policy-rig.h"

#define ONE(settings) "services: {a: {command: [x], " settings "}}\n"

/* Crashes it, lets it come back, and returns how long that took. */
static usec_t delay_after_crash(Rig *rig) {
    rig_crash(rig, "a");
    usec_t next = rig_status(rig, "a").next_start;
    usec_t delay = next == USEC_INFINITY ? 0 : next - rig->now;
    rig_pass(rig, delay);
    assert_string_equal(rig_state(rig, "a"), "running");
    return delay;
}

static void test_backoff_doubles_to_its_cap_and_health_resets_it(void **state) {
    static const usec_t expected[] = {0, 100, 200, 400, 500, 500};
    RIG(rig);
    rig_boot(&rig, ONE("restart: {backoff-max: 500ms}"));
    for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
        assert_int_equal(delay_after_crash(&rig), expected[i] * MSEC);
    rig_pass(&rig, 10 * SEC - 1);
    assert_int_equal(delay_after_crash(&rig), 500 * MSEC);
    rig_pass(&rig, 10 * SEC);
    assert_int_equal(delay_after_crash(&rig), 0);
}

static void test_period_runs_from_start_to_start(void **state) {
    RIG(rig);
    rig_boot(&rig, ONE("restart: {period: 5s, backoff: 0s}"));
    rig_pass(&rig, 2 * SEC);
    assert_int_equal(delay_after_crash(&rig), 3 * SEC);
    rig_pass(&rig, 6 * SEC);
    assert_int_equal(delay_after_crash(&rig), 0);
}

static void test_a_victim_passes_the_limiter_too(void **state) {
    RIG(rig);
    rig_boot(&rig, "services: {a: {command: [x], restart: {period: 5s}},\n"
                   "           b: {command: [x], on-restart: [restart a]}}");
    rig_crash(&rig, "b");
    rig_expect(&rig, "SIGTERM a, spawn b");
    rig_pass(&rig, 5 * SEC);
    rig_expect(&rig, "spawn a");
}

static void test_the_window_slides(void **state) {
    RIG(rig);
    rig_boot(&rig, ONE("restart: {limit: {crashes: 3, within: 1min}}"));
    for (int i = 0; i < 10; i++) {
        rig_pass(&rig, 31 * SEC);
        assert_int_equal(delay_after_crash(&rig), 0);
    }
    rig_pass(&rig, 20 * SEC);
    rig_crash(&rig, "a");
    assert_string_equal(rig_state(&rig, "a"), "failed");
    assert_string_equal(rig_status(&rig, "a").reason,
                        "crashed 3 times within 1min (last: killed by SIGSEGV)");
}

static unsigned crashes_until_failed(const char *yaml, usec_t lifetime) {
    RIG(rig);
    rig_boot(&rig, yaml);
    while (rig_status(&rig, "a").state != STATE_FAILED && rig_status(&rig, "a").crashes < 50) {
        rig_pass(&rig, lifetime);
        rig_crash(&rig, "a");
        if (rig_status(&rig, "a").next_start != USEC_INFINITY)
            rig_pass(&rig, rig_status(&rig, "a").next_start - rig.now);
    }
    return rig_status(&rig, "a").crashes;
}

static void test_slow_loops_and_extreme_windows_are_caught(void **state) {
    assert_int_equal(
        crashes_until_failed(ONE("restart: {limit: {crashes: 5, within: 10s}}"), 3 * SEC), 5);
    assert_int_equal(
        crashes_until_failed(ONE("restart: {limit: {crashes: 5, within: 0s}}"), 3 * SEC), 5);
    assert_int_equal(
        crashes_until_failed(ONE("restart: {limit: {crashes: 5, within: infinity}}"), USEC_PER_DAY),
        5);
    assert_int_equal(
        crashes_until_failed(ONE("restart: {limit: {crashes: 5, within: 10s}}"), 20 * SEC), 50);
}

static void test_until_boot_completes_every_crash_can_count(void **state) {
    RIG(rig, .never_ready = " b ");
    rig_boot(&rig,
             "services:\n"
             "  a: {command: [x], restart: {limit: {crashes: 2, within: 1s, during-boot: true}}}\n"
             "  b: {command: [x], ready: notify}\n");
    rig_crash(&rig, "a");
    rig_pass(&rig, 30 * SEC);
    rig_crash(&rig, "a");
    assert_string_equal(rig_state(&rig, "a"), "failed");
}

static void test_a_dependant_names_what_gave_up_and_returns_with_it(void **state) {
    RIG(rig);
    rig_boot(&rig, "services:\n"
                   "  a: {command: [x], requires: [b]}\n"
                   "  b: {command: [x], restart: {limit: {crashes: 1}}}\n"
                   "  c: {command: [x], requires: [b]}\n");
    rig_operate(&rig, policy_stop, "c");
    rig_crash(&rig, "b");
    rig_pass(&rig, 300 * SEC);
    rig_expect(&rig, "SIGTERM c, SIGTERM a");
    assert_string_equal(rig_status(&rig, "a").reason, "requires b, which is failed");
    rig_operate(&rig, policy_restart, "b");
    rig_expect(&rig, "spawn b, spawn a");
}

static void test_stop_cancels_a_pending_restart_and_start_skips_it(void **state) {
    RIG(rig);
    rig_boot(&rig, ONE("restart: {period: 1min}"));
    rig_crash(&rig, "a");
    rig_operate(&rig, policy_start, "a");
    rig_expect(&rig, "spawn a");
    rig_crash(&rig, "a");
    rig_operate(&rig, policy_stop, "a");
    assert_int_equal(policy_next_deadline(rig.policy), USEC_INFINITY);
    assert_string_equal(rig_state(&rig, "a"), "stopped");
}

static void test_when_decides_what_an_end_means(void **state) {
    RIG(rig);
    rig_boot(&rig,
             "services: {a: {command: [x], restart: on-failure}, b: {command: [x], restart: no}}");
    rig_exit(&rig, "a", 1);
    rig_report_end(&rig, "a", (ExitStatus){.signal = SIGTERM});
    rig_pass(&rig, SEC);
    rig_exit(&rig, "a", 0);
    rig_exit(&rig, "b", 1);
    rig_pass(&rig, 60 * SEC);
    rig_expect(&rig, "spawn a, spawn a");
    assert_string_equal(rig_state(&rig, "a"), "stopped");
    assert_string_equal(rig_state(&rig, "b"), "failed");
}

static void test_a_missing_program_is_retried_but_does_not_hold_boot_for_ever(void **state) {
    RIG(rig, .missing = " a ");
    rig_boot(&rig, ONE("restart: {backoff: 0s}"));
    assert_string_equal(rig_status(&rig, "a").reason, "failed to start: no such file");
    assert_false(policy_has_booted(rig.policy));
    rig_pass(&rig, SEC);
    assert_true(policy_has_booted(rig.policy));
    assert_int_equal(rig_status(&rig, "a").starts, 12);
}

static void test_silence_brings_evidence_then_abort_then_kill(void **state) {
    RIG(rig, .stubborn = " a ");
    rig_boot(&rig, ONE("watchdog: 60s"));
    rig_pass(&rig, 29 * SEC);
    policy_pinged(rig.policy, rig_service(&rig, "a"));
    rig_pass(&rig, 30 * SEC);
    rig_expect(&rig, "evidence a");
    rig_pass(&rig, 30 * SEC);
    rig_expect(&rig, "SIGABRT a");
    rig_pass(&rig, 5 * SEC);
    rig_expect(&rig, "SIGKILL a, spawn a");
    assert_string_equal(rig_status(&rig, "a").cause, "a hung: its watchdog heard nothing for 1min");
}

static void test_time_spent_hanging_is_not_health(void **state) {
    RIG(rig);
    rig_boot(&rig, ONE("watchdog: 60s, restart: {limit: {crashes: 3, within: 10s}}"));
    rig_pass(&rig, 200 * SEC);
    assert_string_equal(rig_state(&rig, "a"), "failed");
}

static void test_a_pause_of_the_driver_is_no_hang(void **state) {
    RIG(rig);
    rig_boot(&rig, ONE("watchdog: 10s"));
    rig.now += USEC_PER_HOUR;
    rig_settle(&rig);
    rig_pass(&rig, 9 * SEC);
    policy_resumed(rig.policy);
    rig_pass(&rig, 9 * SEC);
    assert_int_equal(rig_status(&rig, "a").starts, 1);
    rig_pass(&rig, SEC);
    assert_int_equal(rig_status(&rig, "a").starts, 2);
}

static void test_start_and_run_timeouts(void **state) {
    RIG(rig, .never_ready = " a ");
    rig_boot(&rig, "services: {a: {command: [x], ready: notify, start-timeout: 10s, restart: no},\n"
                   "           b: {command: [x], run-timeout: 20s, oneshot: true}}");
    rig_pass(&rig, 9 * SEC);
    policy_timeout_extended(rig.policy, rig_service(&rig, "a"), 5 * SEC);
    rig_pass(&rig, 4 * SEC);
    rig_expect(&rig, "");
    rig_pass(&rig, 7 * SEC);
    rig_expect(&rig, "SIGTERM a, SIGTERM b, booted");
    assert_string_equal(rig_status(&rig, "a").reason, "was not ready within 10s");
    assert_string_equal(rig_status(&rig, "b").reason, "ran for longer than 20s");
}

static void test_then_exit_stops_everything_with_that_status(void **state) {
    RIG(rig);
    rig_boot(&rig,
             "services: {a: {command: [x], restart: {limit: {crashes: 1, then: {exit: 7}}}},\n"
             "           b: {command: [x]}}");
    rig_crash(&rig, "a");
    rig_expect(&rig, "SIGTERM b, exit 7");
}

static const char ladder[] =
    "rescue: {steps: [{run: [rm /cache]}, reboot, {reboot: recovery}], max-reboots: 2}\n" ONE(
        "restart: {backoff: 0s, limit: {crashes: 1, then: rescue}}");

static void expect_rescue(RescueState saved, const char *log, const char *a_is) {
    RIG(rig);
    rig_start(&rig, ladder, saved);
    rig_forget(&rig);
    rig_crash(&rig, "a");
    rig_expect(&rig, log);
    assert_string_equal(rig_state(&rig, "a"), a_is);
}

static void test_the_ladder_is_climbed_across_boots_and_ends(void **state) {
    expect_rescue((RescueState){0, 0}, "save, rm /cache, spawn a", "running");
    expect_rescue((RescueState){1, 0}, "save, save, reboot ''", "failed");
    expect_rescue((RescueState){2, 1}, "save, save, reboot 'recovery'", "failed");
    expect_rescue((RescueState){3, 2}, "", "failed");
    expect_rescue((RescueState){1, 2}, "save", "failed");
}

static void test_a_service_waits_for_a_slow_cure(void **state) {
    RIG(rig, .holds_commands = true);
    rig_boot(
        &rig,
        ONE("on-restart: [setprop p 1], restart: {limit: {crashes: 1, then: {run: exec cure}}}"));
    rig_crash(&rig, "a");
    rig_pass(&rig, 60 * SEC);
    rig_expect(&rig, "exec cure");
    policy_command_done(rig.policy, rig.last_command, NULL);
    rig_settle(&rig);
    rig_expect(&rig, "spawn a");
}

static void test_a_healthy_hour_clears_the_ladder(void **state) {
    RIG(rig);
    rig_start(&rig, ladder, (RescueState){2, 1});
    rig_pass(&rig, USEC_PER_HOUR - 1);
    assert_int_equal(policy_rescue_state(rig.policy).level, 2);
    rig_forget(&rig);
    rig_pass(&rig, 1);
    rig_expect(&rig, "save");
    assert_int_equal(
        policy_rescue_state(rig.policy).level + policy_rescue_state(rig.policy).reboots, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_backoff_doubles_to_its_cap_and_health_resets_it),
        cmocka_unit_test(test_period_runs_from_start_to_start),
        cmocka_unit_test(test_a_victim_passes_the_limiter_too),
        cmocka_unit_test(test_the_window_slides),
        cmocka_unit_test(test_slow_loops_and_extreme_windows_are_caught),
        cmocka_unit_test(test_until_boot_completes_every_crash_can_count),
        cmocka_unit_test(test_a_dependant_names_what_gave_up_and_returns_with_it),
        cmocka_unit_test(test_stop_cancels_a_pending_restart_and_start_skips_it),
        cmocka_unit_test(test_when_decides_what_an_end_means),
        cmocka_unit_test(test_a_missing_program_is_retried_but_does_not_hold_boot_for_ever),
        cmocka_unit_test(test_silence_brings_evidence_then_abort_then_kill),
        cmocka_unit_test(test_time_spent_hanging_is_not_health),
        cmocka_unit_test(test_a_pause_of_the_driver_is_no_hang),
        cmocka_unit_test(test_start_and_run_timeouts),
        cmocka_unit_test(test_then_exit_stops_everything_with_that_status),
        cmocka_unit_test(test_the_ladder_is_climbed_across_boots_and_ends),
        cmocka_unit_test(test_a_service_waits_for_a_slow_cure),
        cmocka_unit_test(test_a_healthy_hour_clears_the_ladder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
