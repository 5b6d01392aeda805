/* SELinux's state, and whether everything that needs a label can get one. */
#include <selinux/selinux.h>

#include "common/launch/label.h"
#include "common/text-file.h"
#include "zygote/seapp/seapp.h"
#include "zygotectl/doctor/doctor.h"

#define PROGRAM_TYPE "zygote_exec_t"
#define INSTALL_MODULE "install the policy module, as the guide to bring-up describes"

typedef struct Selinux {
    LabelMode mode;
    Level level;     /* of what only an enforcing kernel refuses */
    char policy[64]; /* in an image: the policy's directory in /etc/selinux */
} Selinux;

static void read_image_config(Selinux *selinux) {
    AUTO_DONE(text_file_done) TextFile file = {0};

    if (text_file_read("/etc/selinux/config", TEXT_FILE_SIZE_MAX, &file, NULL) < 0)
        return;
    for (const char *line; (line = text_file_next_entry(&file));) {
        if (text_after(line, "SELINUXTYPE="))
            snprintf(selinux->policy, sizeof(selinux->policy), "%s",
                     text_after(line, "SELINUXTYPE="));
        for (LabelMode mode = LABEL_DISABLED; mode <= LABEL_ENFORCING; mode++)
            if (text_equal(text_after(line, "SELINUX="), label_mode_name(mode)))
                selinux->mode = mode;
    }
}

static void check_image_module(Doctor *doctor, const Selinux *selinux) {
    Sentence path = say("/etc/selinux/%s/contexts/files/file_contexts", selinux->policy);
    AUTO_DONE(text_file_done) TextFile file = {0};

    if (text_file_read(path.text, TEXT_FILE_SIZE_MAX, &file, NULL) < 0 ||
        !strstr(file.text, PROGRAM_TYPE))
        report_problem(
            &doctor->report, LEVEL_WARNING,
            say("%s has no " PROGRAM_TYPE ", so zygotes get no domain of their own", path.text),
            say(INSTALL_MODULE));
}

static void check_program_label(Doctor *doctor, const ServiceConfig *service) {
    auto_free char *path = zygote_program(doctor, service);
    auto_free char *label = NULL;

    if (getfilecon_raw(path, &label) >= 0 && !strstr(label, ":" PROGRAM_TYPE))
        report_problem(&doctor->report, LEVEL_WARNING,
                       say("%s is labelled %s, not " PROGRAM_TYPE, path, label),
                       say(INSTALL_MODULE ", then run restorecon on it"));
}

static void check_label(Doctor *doctor, const Selinux *selinux, const char *label) {
    if (label && !doctor->is_image && security_check_context_raw(label) < 0 && errno == EINVAL)
        report_problem(&doctor->report, selinux->level,
                       say("the loaded policy has no context %s", label),
                       say("correct the label, or install the module that has it"));
}

/* A zygote reads a file that is named whether or not SELinux is on. */
static void check_seapp_contexts(Doctor *doctor, const Selinux *selinux,
                                 const ServiceConfig *service) {
    const char *path = zygote_option(service, "--seapp-contexts=");
    AUTO(seapp_free) Seapp *seapp = NULL;
    Sentence usual = say("%s/seapp_contexts", doctor->installation.confdir);
    Error error;

    if (!path && selinux->mode != LABEL_DISABLED && access(usual.text, F_OK) == 0)
        path = usual.text;
    if (path && seapp_load(path, &seapp, &error) < 0)
        report_problem(&doctor->report, LEVEL_ERROR, say("%s", error.text),
                       say("correct that; see zygote-seapp-contexts(5)"));
    else if (!path && selinux->mode != LABEL_DISABLED)
        report_problem(&doctor->report, selinux->level,
                       say("it has no labels for its children, and while SELinux enforces, no "
                           "label means no process"),
                       say("copy the example seapp_contexts to %s", usual.text));
}

static void check_service(Doctor *doctor, const Selinux *selinux, const ServiceConfig *service) {
    if (service->zygote)
        check_seapp_contexts(doctor, selinux, service);
    if (selinux->mode == LABEL_DISABLED)
        return;
    if (service->zygote && !doctor->is_image && !service->selinux_label)
        check_program_label(doctor, service);
    check_label(doctor, selinux, service->selinux_label);
    for (size_t i = 0; i < service->n_sockets; i++)
        check_label(doctor, selinux, service->sockets[i].selinux_label);
}

void check_selinux(Doctor *doctor) {
    Selinux selinux = {.mode = LABEL_DISABLED};

    if (doctor->is_image)
        read_image_config(&selinux);
    else
        selinux.mode = label_mode();
    selinux.level = selinux.mode == LABEL_ENFORCING ? LEVEL_ERROR : LEVEL_WARNING;

    report_topic(&doctor->report, "selinux", NULL);
    report_pass(&doctor->report,
                say("SELinux is %s%s", label_mode_name(selinux.mode),
                    selinux.mode == LABEL_DISABLED ? ", so labels are skipped" : ""));
    if (doctor->is_image && selinux.mode != LABEL_DISABLED)
        check_image_module(doctor, &selinux);
    SERVICE_FOREACH(service, doctor) {
        doctor->report.service = service->name;
        check_service(doctor, &selinux, service);
    }
}
