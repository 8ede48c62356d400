/* An interlocking that shares no code with efes-sim: the PDI primary of every field element of a station.
 *
 * It is written from the docs and the standard alone, to test the judges from outside. Without --defect it
 * is meant to be correct. It sets routes if the station has any: see routes.c. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "defects.h"
#include "pdi.h"
#include "route_defects.h"
#include "route_table.h"

enum defect chosen_defect;
enum reading reading;
enum route_defect chosen_route_defect;
unsigned chosen_route_styles;

static const char usage[] =
    "usage: interlocking [OPTION]...   with EFES_STATION naming what `efes-sim check --json` prints\n"
    "  (no option)    lockstep at the telegrams level\n"
    "  --frames       lockstep at the frames level, with its own SCP stub\n"
    "  --reusable     lockstep: offer to be kept for the next run\n"
    "  --cycle MS     lockstep: act only every MS milliseconds\n"
    "  --real-time    keep its own clock, and speak the stub to EFES_ENDPOINT\n"
    "  --strict       where the standard is silent, refuse a doubtful telegram\n"
    "  --lenient      where the standard is silent, accept it\n"
    "  --style NAME   set routes in this style of route_styles.def; may be repeated\n"
    "  --defect NAME  have this defect of defects.def or route_defects.def";

static void choose_defect(const char *wanted) {
#define DEFECT(name, level, baseline, text) \
    if (strcmp(wanted, #name) == 0) chosen_defect = DEFECT_##name;
#include "defects.def"
#undef DEFECT
#define ROUTE_DEFECT(name, station, rules, text) \
    if (strcmp(wanted, #name) == 0) chosen_route_defect = ROUTE_DEFECT_##name;
#include "route_defects.def"
#undef ROUTE_DEFECT
    if (!chosen_defect && !chosen_route_defect) die("defects.def and route_defects.def have no defect %s", wanted);
}

static enum route_style find_style(const char *wanted) {
#define ROUTE_STYLE(name, text) \
    if (strcmp(wanted, #name) == 0) return ROUTE_STYLE_##name;
#include "route_styles.def"
#undef ROUTE_STYLE
    die("route_styles.def has no style %s", wanted);
    return ROUTE_STYLE_COUNT;
}

int main(int argc, char **argv) {
    static char log_buffer[1 << 16];
    bool frames = false, reusable = false, real_time = false;
    micros cycle = 0;
    for (int i = 1; i < argc; i++) {
        bool has_value = i + 1 < argc;
        if (strcmp(argv[i], "--frames") == 0) frames = true;
        else if (strcmp(argv[i], "--reusable") == 0) reusable = true;
        else if (strcmp(argv[i], "--real-time") == 0) real_time = true;
        else if (strcmp(argv[i], "--strict") == 0) reading = STRICT;
        else if (strcmp(argv[i], "--lenient") == 0) reading = LENIENT;
        else if (strcmp(argv[i], "--cycle") == 0 && has_value) cycle = atoi(argv[++i]) * (SECOND / 1000);
        else if (strcmp(argv[i], "--defect") == 0 && has_value) choose_defect(argv[++i]);
        else if (strcmp(argv[i], "--style") == 0 && has_value) chosen_route_styles |= 1u << find_style(argv[++i]);
        else die("%s", usage);
    }
    const char *path = getenv("EFES_STATION");
    if (!path) die("%s", usage);
    setvbuf(stderr, log_buffer, _IOFBF, sizeof log_buffer);
    const struct json *station = json_read(path);
    station_read(station);
    route_table_read(station);
    if (real_time) run_real_time();
    else run_lockstep(frames, reusable, cycle);
    return 0;
}
