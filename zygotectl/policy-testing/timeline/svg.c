/* A timeline as one self-contained SVG: a lane for each service, and an arrow for each cause. */
#include <math.h>

#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/markup.h"
#include "zygotectl/policy-testing/timeline/notes.h"

#define MARGIN 20.0
#define NOTES_TOP 62.0
#define ROW_HEIGHT 17.0
#define LANE_HEIGHT 44.0
#define BAR_HEIGHT 22.0
/* With more lanes than this, each gets less room. */
#define ROOMY_LANES_MAX 16
#define TIGHT_LANE_HEIGHT 18.0
#define TIGHT_BAR_HEIGHT 14.0
#define LABEL_INDENT 9.0
#define TICK_SPACING 64.0
#define FOOT_HEIGHT 84.0

#define INK "#1f2933"
#define FAINT "#66727f"
#define ALARM "#b3261e"

/* They differ in lightness too, for those who cannot tell the hues apart. */
static const struct {
    const char *fill;
    const char *text;
} palette[N_SERVICE_STATES] = {
    [STATE_STOPPED] = {"#e4e7eb", FAINT},   [STATE_WAITING] = {"#cfe3f7", INK},
    [STATE_STARTING] = {"#5b9bd5", "#fff"}, [STATE_RUNNING] = {"#8fd0a4", INK},
    [STATE_STOPPING] = {"#f08c3a", INK},    [STATE_RESTARTING] = {"#f8de7e", INK},
    [STATE_FAILED] = {ALARM, "#fff"},       [STATE_UNAVAILABLE] = {"#7b6d8d", "#fff"},
};

typedef struct Picture {
    FILE *out;
    const Timeline *timeline;
    Axis axis;
    Notes notes;
    double lane_height;
    double bar_height;
    /* The edges of the lanes. */
    double left;
    double right;
    double top;
    double bottom;
} Picture;

/* A state that has begun, and not yet been drawn. */
typedef struct Bar {
    const Moment *moment;
    double x;
    /* What is free of arrows and marks, for its label. */
    double clear_from;
    double clear_to; /* 0 is its end */
    bool unknown;    /* the events around here were not kept */
} Bar;

static double middle_of(const Picture *picture, const Lane *lane) {
    return picture->top + picture->lane_height * ((double)lane->index + 0.5);
}

static double width_of(const char *text) {
    return CHARACTER_WIDTH * (double)strlen(text);
}

static void draw_text(FILE *out, double x, double y, const char *colour, const char *attributes,
                      const char *text) {
    fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" fill=\"%s\"%s>", x, y, colour, attributes);
    xml_printf(out, "%s", text);
    fputs("</text>\n", out);
}

static void draw_bar(const Picture *picture, const Lane *lane, Bar bar, double end) {
    ServiceState state = bar.moment ? bar.moment->state : STATE_STOPPED;
    const char *name = service_state_names[state];
    double y = middle_of(picture, lane);

    if (end <= bar.x || bar.unknown)
        return;
    fprintf(picture->out,
            "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.0f\" fill=\"%s\">"
            "<title>",
            name, bar.x, y - picture->bar_height / 2, end - bar.x, picture->bar_height,
            palette[state].fill);
    xml_printf(picture->out, "%s %s", lane->name, name);
    if (bar.moment)
        xml_printf(picture->out, " at %s%s%s", timeline_clock(bar.moment->usec).text,
                   text_is_empty(bar.moment->text) ? "" : ": ", bar.moment->text);
    fputs("</title></rect>\n", picture->out);
    if ((bar.clear_to > 0 ? bar.clear_to : end) - bar.clear_from > width_of(name) + 4)
        draw_text(picture->out, bar.clear_from + LABEL_INDENT, y + 4, palette[state].text,
                  " font-size=\"11\"", name);
}

/* What a lane did in a gap is unknown, and so is its state until its next change. */
static void draw_gap(const Picture *picture, Bar *bars, double x) {
    VECTOR_FOREACH(Lane, lane, &picture->timeline->lanes) {
        draw_bar(picture, lane, bars[lane->index], x);
        bars[lane->index].unknown = true;
    }
}

static void draw_lanes(const Picture *picture) {
    const Timeline *timeline = picture->timeline;
    auto_free Bar *bars = must(calloc(timeline->lanes.count + 1, sizeof(Bar)));
    double last_arrow_x = 0;

    VECTOR_FOREACH(Lane, lane, &timeline->lanes) {
        bars[lane->index] = (Bar){NULL, picture->left, picture->left};
        draw_text(picture->out, picture->left - 10, middle_of(picture, lane) + 4, INK,
                  " class=\"lane\" text-anchor=\"end\"", lane->name);
    }
    for (size_t i = 0; i < timeline->n_moments; i++) {
        const Moment *moment = &timeline->moments[i];
        double x = picture->axis.places[i].x;
        if (moment->kind == MOMENT_VICTIM)
            last_arrow_x = MAX(last_arrow_x, picture->axis.places[i].from_x);
        if (moment->kind == MOMENT_GAP)
            draw_gap(picture, bars, x);
        if (!moment->lane)
            continue;
        Bar *bar = &bars[moment->lane->index];
        if (moment->kind == MOMENT_STATE) {
            draw_bar(picture, moment->lane, *bar, x);
            *bar = (Bar){moment, x, MAX(x, last_arrow_x)};
        } else if (bar->clear_to == 0 && x > bar->x + 1 && moment->kind != MOMENT_COMMAND)
            bar->clear_to = x;
    }
    VECTOR_FOREACH(Lane, lane, &timeline->lanes)
        draw_bar(picture, lane, bars[lane->index], picture->right);
}

static void draw_arrow(const Picture *picture, const Moment *victim, Place place) {
    double from_y = middle_of(picture, victim->because_of);
    double y = middle_of(picture, victim->lane);
    double bend = copysign(12, y - from_y);

    fprintf(picture->out,
            "<path class=\"cause\" d=\"M%.1f %.1f V%.1f Q%.1f %.1f %.1f %.1f H%.1f\" fill=\"none\" "
            "stroke=\"" INK "\" stroke-width=\"1.5\" marker-start=\"url(#dot)\" "
            "marker-end=\"url(#head)\"><title>",
            place.from_x, from_y, y - bend, place.from_x, y, place.from_x + 12, y,
            MAX(place.x - 1, place.from_x + 13));
    xml_printf(picture->out, "%s -> %s", victim->because_of->name, victim->lane->name);
    fputs("</title></path>\n", picture->out);
}

static void draw_arrows(const Picture *picture) {
    for (size_t i = picture->axis.first; i < picture->timeline->n_moments; i++)
        if (picture->timeline->moments[i].kind == MOMENT_VICTIM)
            draw_arrow(picture, &picture->timeline->moments[i], picture->axis.places[i]);
}

static const char *colour_of(const Moment *moment) {
    switch (moment->kind) {
    case MOMENT_FAULT:
    case MOMENT_CASCADE:
    case MOMENT_ESCALATION:
    case MOMENT_REBOOT:
    case MOMENT_UNMET:
        return ALARM;
    case MOMENT_MET:
        return "#1e7b45";
    default:
        return FAINT;
    }
}

static void draw_note(const Picture *picture, const Note *note) {
    const Moment *moment = note->moment;
    const char *colour = colour_of(moment);
    double end = moment->lane ? middle_of(picture, moment->lane) : picture->bottom;
    double y = NOTES_TOP + ROW_HEIGHT * note->row;

    if (note->row != NOTE_NO_ROOM) {
        fprintf(picture->out,
                "<path d=\"M%.1f %.1f V%.1f\" stroke=\"%s\" stroke-dasharray=\"2 3\"/>\n", note->x,
                y, end, colour);
        draw_text(picture->out, note->x + 4, y + 10, colour, "", note->text);
    }
    if (!moment->lane)
        return;
    fprintf(picture->out,
            "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"5.5\" fill=\"%s\" stroke=\"#fff\" "
            "stroke-width=\"1.5\"><title>",
            note->x, end, colour);
    xml_printf(picture->out, "%s", moment->text);
    fputs("</title></circle>\n", picture->out);
}

static void draw_ticks(const Picture *picture) {
    const Timeline *timeline = picture->timeline;
    DurationText previous = {""};
    double free_from = 0;

    for (size_t i = picture->axis.first; i < timeline->n_moments; i++) {
        DurationText clock = timeline_clock(timeline->moments[i].usec);
        double x = picture->axis.places[i].x;
        bool is_new = !text_equal(clock.text, previous.text);
        previous = clock;
        if (!is_new || x < free_from)
            continue;
        fprintf(picture->out, "<path d=\"M%.1f %.1f V%.1f\" stroke=\"#d9dde2\"/>\n", x,
                picture->top, picture->bottom + 5);
        draw_text(picture->out, x, picture->bottom + 19, FAINT,
                  " font-size=\"11\" text-anchor=\"middle\"", clock.text);
        free_from = x + MAX(TICK_SPACING, width_of(clock.text) + 8);
    }
}

static void draw_legend(const Picture *picture) {
    double y = picture->bottom + 42;
    double x = MARGIN;

    for (ServiceState state = 0; state < N_SERVICE_STATES; state++) {
        fprintf(picture->out,
                "<rect x=\"%.1f\" y=\"%.1f\" width=\"12\" height=\"12\" fill=\"%s\"/>\n", x, y - 10,
                palette[state].fill);
        draw_text(picture->out, x + 17, y, INK, "", service_state_names[state]);
        x += width_of(service_state_names[state]) + 32;
    }
    draw_text(picture->out, MARGIN, y + 22, FAINT, " font-size=\"11\"",
              "An arrow leads from a service to one that it takes down. Time is not to scale: long "
              "waits are shortened.");
}

static void draw_frame(const Picture *picture, const char *title) {
    double width = MAX(MAX(picture->right, picture->notes.right), MARGIN + 1.3 * width_of(title));
    double height = picture->bottom + FOOT_HEIGHT;

    width += MARGIN;
    fprintf(picture->out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
            "viewBox=\"0 0 %.0f %.0f\" font-family=\"sans-serif\" font-size=\"12\">\n<title>",
            width, height, width, height);
    xml_printf(picture->out, "%s", title);
    fputs("</title>\n<defs>\n"
          "<marker id=\"head\" markerWidth=\"6\" markerHeight=\"6\" refX=\"5\" refY=\"3\" "
          "orient=\"auto\"><path d=\"M0 0 L6 3 L0 6 Z\" fill=\"" INK "\"/></marker>\n"
          "<marker id=\"dot\" markerWidth=\"4\" markerHeight=\"4\" refX=\"2\" refY=\"2\">"
          "<circle cx=\"2\" cy=\"2\" r=\"2\" fill=\"" INK "\"/></marker>\n"
          "</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
          picture->out);
    draw_text(picture->out, MARGIN, 34, INK, " font-size=\"15\" font-weight=\"bold\"", title);
    if (picture->axis.first > 0)
        fprintf(picture->out,
                "<text x=\"%.0f\" y=\"51\" fill=\"" FAINT "\">The first %zu events are left out."
                "</text>\n",
                MARGIN, picture->axis.first);
}

static void draw(const Timeline *timeline, const char *title, FILE *out) {
    bool is_roomy = timeline->lanes.count <= ROOMY_LANES_MAX;
    Picture picture = {out, timeline, .lane_height = is_roomy ? LANE_HEIGHT : TIGHT_LANE_HEIGHT,
                       .bar_height = is_roomy ? BAR_HEIGHT : TIGHT_BAR_HEIGHT};

    VECTOR_FOREACH(Lane, lane, &timeline->lanes)
        picture.left = MAX(picture.left, width_of(lane->name));
    picture.left += MARGIN + 14;
    picture.axis = axis_new(timeline, picture.left);
    picture.notes = notes_new(timeline, &picture.axis);
    picture.right = picture.left + picture.axis.width;
    picture.top = NOTES_TOP + ROW_HEIGHT * picture.notes.n_rows;
    picture.bottom = picture.top + picture.lane_height * (double)timeline->lanes.count;

    draw_frame(&picture, title);
    draw_ticks(&picture);
    draw_lanes(&picture);
    draw_arrows(&picture);
    for (size_t i = 0; i < picture.notes.count; i++)
        draw_note(&picture, &picture.notes.items[i]);
    draw_legend(&picture);
    fputs("</svg>\n", out);

    notes_done(&picture.notes);
    axis_done(&picture.axis);
}

int timeline_save_svg(const Timeline *timeline, const char *title, const char *path, Error *error) {
    if (!path) {
        draw(timeline, title, stdout);
        return 0;
    }
    auto_fclose FILE *out = fopen(path, "we");
    if (out)
        draw(timeline, title, out);
    return cli_check_written(out, path, error);
}

int timeline_check_svg_path(const char *path, Error *error) {
    static const char *const others[] = {".png", ".jpg",  ".jpeg", ".gif", ".webp", ".bmp",
                                         ".tif", ".tiff", ".pdf",  ".ps",  ".eps",  ".svgz"};
    const char *suffix = path ? strrchr(path, '.') : NULL;

    for (size_t i = 0; suffix && i < ARRAY_SIZE(others); i++)
        if (strcasecmp(suffix, others[i]) == 0)
            return error_set(error, EINVAL,
                             "%s: a timeline is SVG; name a .svg file, and convert that", path);
    return 0;
}
