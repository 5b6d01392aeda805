#include "tests/unit/policy-rig.h"

#define DEVICE(zygote_edges)                                                           \
    "services:\n"                                                                      \
    "  zygote: {zygote: {abi: 64}, on-restart: [" zygote_edges "]}\n"                  \
    "  secondary: {zygote: {abi: 32}, on-restart: [restart zygote]}\n"                 \
    "  server: {forked-by: zygote, command: [s], after: [secondary], ready: notify,\n" \
    "           on-restart: [restart zygote]}\n"                                       \
    "  media: {command: [m]}\n"

static const char android8[] = DEVICE("restart media");
static const char android9[] =
    DEVICE("restart media, restart netd") "  netd: {command: [n], on-restart: [restart zygote, "
                                          "restart secondary]}\n";

static void test_boot_waits_for_readiness(void **state) {
    RIG(rig, .never_ready = " secondary server ");
    rig_start(&rig, android8, (RescueState){0});
    rig_expect(&rig, "spawn zygote, spawn secondary, spawn media");
    assert_string_equal(rig_state(&rig, "server"), "waiting");
    assert_string_equal(rig_status(&rig, "server").reason, "waiting for secondary");

    policy_ready(rig.policy, rig_service(&rig, "secondary"));
    rig_settle(&rig);
    rig_expect(&rig, "spawn server");
    policy_ready(rig.policy, rig_service(&rig, "server"));
    rig_settle(&rig);
    rig_expect(&rig, "booted");
}

static void expect_starts(Rig *rig, unsigned zygote, unsigned secondary, unsigned server,
                          unsigned media) {
    const char *const names[] = {"zygote", "secondary", "server", "media"};
    const unsigned starts[] = {zygote, secondary, server, media};

    rig_pass(rig, 300 * SEC);
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        assert_string_equal(rig_state(rig, names[i]), "running");
        assert_int_equal(rig_status(rig, names[i]).starts, starts[i]);
    }
}

static void test_each_row_of_the_table(void **state) {
    RIG(rig);
    rig_boot(&rig, android8);
    rig_crash(&rig, "server");
    expect_starts(&rig, 2, 1, 2, 2);
    rig_crash(&rig, "zygote");
    expect_starts(&rig, 3, 1, 3, 3);
    rig_crash(&rig, "secondary");
    expect_starts(&rig, 4, 2, 4, 4);
    rig_crash(&rig, "media");
    expect_starts(&rig, 4, 2, 4, 5);
}

static void test_causes_are_chains_and_only_the_origin_crashed(void **state) {
    RIG(rig);
    rig_boot(&rig, android8);
    assert_string_equal(rig_status(&rig, "media").cause, "boot");
    rig_crash(&rig, "server");
    assert_string_equal(rig_status(&rig, "server").cause, "server killed by SIGSEGV");
    assert_string_equal(rig_status(&rig, "media").cause,
                        "server killed by SIGSEGV -> zygote -> media");
    assert_int_equal(rig_status(&rig, "server").crashes, 1);
    assert_int_equal(rig_status(&rig, "zygote").crashes + rig_status(&rig, "media").crashes, 0);
}

static void test_victims_stop_dependants_first_and_before_any_start(void **state) {
    RIG(rig, .stubborn = " server media ");
    rig_boot(&rig, android8);
    rig_crash(&rig, "secondary");
    rig_expect(&rig, "SIGTERM media, SIGTERM server");
    rig_exit(&rig, "server", 0);
    rig_expect(&rig, "SIGTERM zygote");
    assert_string_equal(rig_state(&rig, "zygote"), "restarting");
    rig_pass(&rig, 5 * SEC);
    rig_expect(&rig, "SIGKILL media, spawn media, spawn secondary, spawn zygote, spawn server");
}

static void test_cycles_settle_after_one_round(void **state) {
    static const char *const origins[] = {"server", "zygote", "secondary", "netd"};
    RIG(rig);
    rig_boot(&rig, android9);
    for (unsigned i = 0; i < ARRAY_SIZE(origins); i++) {
        rig_crash(&rig, origins[i]);
        expect_starts(&rig, i + 2, i + 2, i + 2, i + 2);
        assert_int_equal(rig_status(&rig, "netd").starts, i + 2);
    }
}

static void test_two_deaths_at_once_restart_each_once(void **state) {
    RIG(rig);
    rig_boot(&rig, android8);
    rig_report_end(&rig, "server", (ExitStatus){.signal = SIGKILL});
    rig_report_end(&rig, "secondary", (ExitStatus){.signal = SIGKILL});
    rig_settle(&rig);
    expect_starts(&rig, 2, 2, 2, 2);
}

static void test_a_death_in_the_middle_joins_the_cascade(void **state) {
    RIG(rig, .stubborn = " media ");
    rig_boot(&rig, android8);
    rig_crash(&rig, "server");
    rig_crash(&rig, "secondary");
    assert_string_equal(rig_state(&rig, "secondary"), "restarting");
    rig_crash(&rig, "media");
    expect_starts(&rig, 2, 2, 2, 2);
    assert_int_equal(rig_status(&rig, "media").crashes, 0);
}

static void test_stop_runs_no_on_restart_and_holds(void **state) {
    RIG(rig);
    rig_boot(&rig, android8);
    rig_operate(&rig, policy_stop, "zygote");
    rig_expect(&rig, "SIGTERM server, SIGTERM zygote");
    assert_string_equal(rig_state(&rig, "server"), "stopped");
    assert_string_equal(rig_status(&rig, "server").reason, "requires zygote, which is stopped");

    rig_crash(&rig, "secondary");
    rig_expect(&rig, "spawn secondary");
    rig_operate(&rig, policy_start, "zygote");
    rig_expect(&rig, "spawn zygote, spawn server");
}

static void test_an_operators_restart_cascades_but_is_no_crash(void **state) {
    RIG(rig);
    rig_boot(&rig, android8);
    rig_operate(&rig, policy_restart, "server");
    expect_starts(&rig, 2, 1, 2, 2);
    assert_int_equal(rig_status(&rig, "server").crashes, 0);
    assert_string_equal(rig_status(&rig, "zygote").cause,
                        "server restarted by an operator -> zygote");
}

static void test_restart_starts_a_stopped_service_without_following_its_edges(void **state) {
    RIG(rig);
    rig_boot(&rig, "services:\n"
                   "  a: {command: [x], on-restart: [restart b, restart --only-if-running c]}\n"
                   "  b: {command: [x], disabled: true, on-restart: [restart d]}\n"
                   "  c: {command: [x], disabled: true}\n"
                   "  d: {command: [x]}\n");
    rig_crash(&rig, "a");
    rig_expect(&rig, "spawn a, spawn b");
    assert_string_equal(rig_status(&rig, "b").cause, "a killed by SIGSEGV -> b");
}

static void test_an_unrunnable_zygote_starts_no_cascade_and_holds_nobody_up(void **state) {
    RIG(rig, .unrunnable = " secondary ");
    rig_start(&rig, android8, (RescueState){0});
    rig_pass(&rig, 300 * SEC);
    rig_expect(&rig, "spawn zygote, spawn secondary, spawn server, spawn media, booted");
    assert_string_equal(rig_state(&rig, "secondary"), "unavailable");
    assert_string_equal(rig_status(&rig, "secondary").reason, "no such file");
}

static void test_what_an_unrunnable_zygote_would_fork_is_unavailable_too(void **state) {
    RIG(rig, .unrunnable = " zygote ");
    rig_boot(&rig, android8);
    assert_string_equal(rig_state(&rig, "server"), "unavailable");
    assert_true(policy_has_booted(rig.policy));
}

static void test_a_crashing_secondary_fails_and_the_primary_stays_up(void **state) {
    RIG(rig);
    rig_boot(&rig, android9);
    for (int i = 0; i < 5; i++) {
        rig_pass(&rig, SEC);
        rig_forget(&rig);
        rig_crash(&rig, "secondary");
    }
    rig_pass(&rig, 300 * SEC);
    rig_expect(&rig, "");
    rig_crash(&rig, "server");
    assert_string_equal(rig_state(&rig, "secondary"), "failed");
    assert_string_equal(rig_state(&rig, "server"), "running");
}

static void test_shutdown_is_in_reverse_order_even_through_a_finished_service(void **state) {
    RIG(rig);
    rig_boot(&rig, "services:\n"
                   "  top: {command: [x], after: [job], on-restart: [exec never]}\n"
                   "  job: {command: [x], after: [base], oneshot: true}\n"
                   "  base: {command: [x], stop-signal: int}\n");
    rig_exit(&rig, "job", 0);
    rig_forget(&rig);
    policy_shutdown(rig.policy, 0, "test");
    rig_settle(&rig);
    rig_expect(&rig, "SIGTERM top, SIGINT base, exit 0");
    assert_int_equal(policy_start(rig.policy, rig_service(&rig, "top"), NULL), -ESHUTDOWN);
}

static void test_shutdown_has_a_deadline(void **state) {
    RIG(rig, .immortal = " b ");
    rig_boot(&rig,
             "supervisor: {shutdown-timeout: 10s}\n"
             "services: {a: {command: [x]}, b: {command: [x], after: [a], stop-timeout: 1h}}");
    policy_shutdown(rig.policy, 0, "test");
    rig_pass(&rig, 10 * SEC - 1);
    rig_expect(&rig, "SIGTERM b");
    rig_pass(&rig, 1);
    rig_expect(&rig, "SIGKILL a, SIGKILL b");
    rig_pass(&rig, 2 * SEC);
    rig_expect(&rig, "exit 0");
}

static void test_an_unkillable_victim_is_never_duplicated_and_holds_nobody_for_ever(void **state) {
    RIG(rig, .immortal = " media ");
    rig_boot(&rig, android8);
    rig_crash(&rig, "server");
    rig_pass(&rig, 60 * SEC);
    assert_string_equal(rig_state(&rig, "server"), "running");
    assert_string_equal(rig_state(&rig, "media"), "stopping");
    assert_true(rig_warned(&rig, "media has outlived SIGKILL"));
    rig_forget(&rig);
    rig_crash(&rig, "media");
    rig_expect(&rig, "spawn media");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_boot_waits_for_readiness),
        cmocka_unit_test(test_each_row_of_the_table),
        cmocka_unit_test(test_causes_are_chains_and_only_the_origin_crashed),
        cmocka_unit_test(test_victims_stop_dependants_first_and_before_any_start),
        cmocka_unit_test(test_cycles_settle_after_one_round),
        cmocka_unit_test(test_two_deaths_at_once_restart_each_once),
        cmocka_unit_test(test_a_death_in_the_middle_joins_the_cascade),
        cmocka_unit_test(test_stop_runs_no_on_restart_and_holds),
        cmocka_unit_test(test_an_operators_restart_cascades_but_is_no_crash),
        cmocka_unit_test(test_restart_starts_a_stopped_service_without_following_its_edges),
        cmocka_unit_test(test_an_unrunnable_zygote_starts_no_cascade_and_holds_nobody_up),
        cmocka_unit_test(test_what_an_unrunnable_zygote_would_fork_is_unavailable_too),
        cmocka_unit_test(test_a_crashing_secondary_fails_and_the_primary_stays_up),
        cmocka_unit_test(test_shutdown_is_in_reverse_order_even_through_a_finished_service),
        cmocka_unit_test(test_shutdown_has_a_deadline),
        cmocka_unit_test(test_an_unkillable_victim_is_never_duplicated_and_holds_nobody_for_ever),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
