#include "route_table.h"

#include <string.h>

#include "route_defects.h"

struct route *routes;
int route_count;
micros release_time;

bool route_is(const struct route *route, const char *entry, const char *exit) {
    return strcmp(route->entry, entry) == 0 && (!exit || strcmp(route->exit, exit) == 0);
}

bool lists_conflict(const struct route *route, const struct route *other) {
    JSON_EACH(name, route->conflicts) {
        if (strcmp(json_text(name, ""), other->name) == 0) return true;
    }
    return false;
}

int index_in(struct objects list, const struct object *object) {
    for (int i = 0; i < list.count; i++) {
        if (list.at[i] == object) return i;
    }
    return -1;
}

static const struct aspect *find_aspect(const struct object *signal, const char *name) {
    for (int i = 0; i < signal->element->aspect_count; i++) {
        if (strcmp(signal->element->aspects[i].name, name) == 0) return &signal->element->aspects[i];
    }
    return NULL;
}

static void add_points(struct route *route, const struct json *positions, enum role role) {
    JSON_EACH(item, positions) {
        int position = strcmp(json_text(item, ""), "left") == 0 ? LEFT : RIGHT;
        route->points[route->point_count++] = (struct route_point){field_need(item->key, SCI_P), position, role};
    }
}

static void read_route(struct route *route, const struct json *entry) {
    const struct json *overlap = json_get(entry, "overlap"), *flank = json_get(entry, "flank");
    const struct json *points[] = {json_get(entry, "points"), json_get(overlap, "points"), json_get(flank, "points")};
    route->name = json_text(json_get(entry, "name"), "");
    route->entry = json_text(json_get(entry, "entry"), "");
    route->exit = json_text(json_get(entry, "exit"), "");
    route->signal = field_need(route->entry, SCI_LS);
    route->exit_signal = field_find(route->exit, SCI_LS);
    route->aspect = find_aspect(route->signal, json_text(json_get(entry, "aspect"), ""));
    if (!route->aspect) die("%s lacks the aspect of the route %s", route->entry, route->name);
    if (strcmp(json_text(json_get(entry, "kind"), "train"), "train") == 0) {
        route->caution = find_aspect(route->signal, "caution");
    }
    int point_count = json_length(points[IN_PATH]) + json_length(points[IN_OVERLAP]) + json_length(points[IN_FLANK]);
    route->points = allocate((size_t)point_count, sizeof *route->points);
    for (enum role role = IN_PATH; role <= IN_FLANK; role++) add_points(route, points[role], role);
    route->sections = field_list(json_get(entry, "sections"), SCI_TDS);
    route->approach = field_list(json_get(entry, "approach_sections"), SCI_TDS);
    route->crossings = field_list(json_get(entry, "level_crossings"), SCI_LC);
    route->overlap = field_list(json_get(overlap, "sections"), SCI_TDS);
    route->overlap_time = (micros)json_number(json_get(overlap, "release_time"), (double)release_time);
    route->flank_sections = field_list(json_get(flank, "sections"), SCI_TDS);
    route->flank_signals = field_list(json_get(flank, "signals"), SCI_LS);
    route->conflicts = json_get(entry, "conflicts");
}

/* ---- Seeded errors ---- */

static void drop_points(struct route *route, enum role role, int spared) {
    int count = 0;
    EACH_POINT(each, route) {
        if (each->role != role || spared-- > 0) route->points[count++] = *each;
    }
    route->point_count = count;
}

static void reverse_points(struct route *route, enum role role) {
    EACH_POINT(each, route) {
        if (each->role == role) each->position = each->position == LEFT ? RIGHT : LEFT;
    }
}

static void seed_errors(struct route *route) {
    if (SEEDED(first_section_missing) && route_is(route, "A", "N2")) {
        route->sections.at++;
        route->sections.count--;
    }
    if (SEEDED(last_section_missing) && route_is(route, "F", "P1")) route->sections.count--;
    if (SEEDED(facing_point_missing) && route_is(route, "A", "N2")) drop_points(route, IN_PATH, 0);
    if (SEEDED(trailing_point_missing) && route_is(route, "P1", NULL)) drop_points(route, IN_PATH, 0);
    if (SEEDED(second_point_missing) && route_is(route, "A", "N1")) drop_points(route, IN_PATH, 1);
    if (SEEDED(facing_point_wrong) && route_is(route, "F", "P2")) reverse_points(route, IN_PATH);
    if (SEEDED(trailing_point_wrong) && route_is(route, "N2", NULL)) reverse_points(route, IN_PATH);
    if (SEEDED(crossing_missing) && route_is(route, "F", "P2")) route->crossings.count = 0;
    if (SEEDED(approach_section_wrong) && route_is(route, "F", NULL)) {
        EACH_ROUTE(other) {
            if (route_is(other, "A", NULL)) route->approach = other->approach;
        }
    }
    if (SEEDED(wrong_signal) && route_is(route, "N2", NULL)) route->signal = field_need("N1", SCI_LS);
    if (SEEDED(overlap_missing) && route_is(route, "A", "N2")) {
        drop_points(route, IN_OVERLAP, 0);
        route->overlap.count = 0;
    }
    if (SEEDED(flank_missing) && route_is(route, "B", NULL)) {
        drop_points(route, IN_FLANK, 0);
        route->flank_sections.count = route->flank_signals.count = 0;
    }
    if (SEEDED(flank_point_wrong) && route_is(route, "A", "N2")) reverse_points(route, IN_FLANK);
}

void route_table_read(const struct json *station) {
    const struct json *entries = json_get(station, "routes");
    if (!json_length(entries)) return;
    field_read(json_get(station, "layout"));
    release_time = (micros)json_number(json_get(json_get(station, "interlocking"), "release_time"), 120 * SECOND);
    routes = allocate((size_t)json_length(entries), sizeof *routes);
    JSON_EACH(entry, entries) {
        if (!json_text(json_get(entry, "aspect"), NULL)) continue; /* It has no signal to clear. */
        routes[route_count].index = route_count;
        read_route(&routes[route_count++], entry);
    }
    for (int i = 0; i < route_count; i++) seed_errors(&routes[i]);
}
