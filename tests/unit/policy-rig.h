/* A driver for the policy with a fake clock and no processes. Its services do as they are told. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/strv.h"
#include "supervisor/policy/policy.h"

#define MSEC USEC_PER_MSEC
#define SEC USEC_PER_SEC

typedef struct Rig {
    Policy *policy;
    usec_t now;
    /* Names of services that misbehave, each between spaces. */
    const char *never_ready;
    const char *stubborn; /* only SIGKILL ends it */
    const char *immortal;
    const char *leaving; /* it leaves a process behind, which only SIGKILL ends */
    const char *unrunnable;
    const char *missing;
    bool holds_commands;
    uint64_t last_command;
    StrvBuilder log; /* "spawn a", "SIGTERM a", "booted"... since rig_expect() */
    StrvBuilder warnings;
} Rig;

void rig_done(Rig *rig);
#define RIG(name, ...) AUTO_DONE(rig_done) Rig name = {__VA_ARGS__}

Config *rig_config(const char *yaml);
void rig_start(Rig *rig, const char *yaml, RescueState rescue);
/* Starts, and forgets the log of the boot. */
void rig_boot(Rig *rig, const char *yaml);
void rig_reload(Rig *rig, const char *yaml, const char *expected_plan);
void rig_settle(Rig *rig);
void rig_pass(Rig *rig, usec_t duration);
/* Reports a death, and lets nothing follow until the next rig_settle(). */
void rig_report_end(Rig *rig, const char *name, ExitStatus status);
void rig_crash(Rig *rig, const char *name);
void rig_exit(Rig *rig, const char *name, int code);
void rig_operate(Rig *rig, int (*operation)(Policy *, Service *, Error *), const char *name);
void rig_setprop(Rig *rig, const char *name, const char *value);

Service *rig_service(const Rig *rig, const char *name);
ServiceStatus rig_status(const Rig *rig, const char *name);
const char *rig_state(const Rig *rig, const char *name);
bool rig_warned(const Rig *rig, const char *part);

/* The log so far, joined by commas, must be exactly this. It then starts afresh. */
#define rig_expect(rig, expected)                                   \
    do {                                                            \
        auto_free char *actual = strv_join((rig)->log.items, ", "); \
        strv_builder_done(&(rig)->log);                             \
        assert_string_equal(actual, expected);                      \
    } while (0)
#define rig_forget(rig) strv_builder_done(&(rig)->log)
