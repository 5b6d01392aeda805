/*
 * zygotectl doctor: what stands between a configuration and a complete boot. Each check reads the
 * system at "/", which with --root is the image (image.h), and reports findings.
 */
#pragma once

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/model.h"
#include "zygotectl/doctor/installation.h"
#include "zygotectl/doctor/report.h"
#include "zygotectl/doctor/unit-file.h"

typedef struct Doctor {
    const Config *config;
    Installation installation;
    UnitFile unit;
    const char *runtime_dir;
    bool is_image; /* its kernel is not the one that runs, and nothing in it may be executed */
    bool emulate;  /* the supervisor is to be given --emulate */
    Report report;
} Doctor;

#define SERVICE_FOREACH(name, doctor)                                                              \
    for (size_t name##_index = 0; name##_index < (doctor)->config->services.count; name##_index++) \
        for (const ServiceConfig *name = /* NOLINT */                                              \
             (doctor)->config->services.items[name##_index];                                       \
             name; (name) = NULL)

/* The program that the supervisor executes for a zygote, as a new string. */
char *zygote_program(const Doctor *doctor, const ServiceConfig *service);
bool zygote_is_emulated(const Doctor *doctor, const ServiceConfig *service);
bool system_bus_is_installed(void);

void check_kernel(Doctor *doctor);
void check_programs(Doctor *doctor);
void check_units(Doctor *doctor);
void check_users(Doctor *doctor);
void check_sockets(Doctor *doctor);
void check_capabilities(Doctor *doctor);
void check_seccomp(Doctor *doctor);
void check_cgroups(Doctor *doctor);
void check_selinux(Doctor *doctor);
void check_bus(Doctor *doctor);
