#include "field.h"

#include <string.h>

#include "control.h"
#include "pdi.h"
#include "route_defects.h"

enum { VACANT = 1, OCCUPIED = 2, DISTURBED = 3 };
enum { OPEN = 1, UNPROTECTED = 2, PROTECTED = 3, OPEN_AND_IDLE = 6 };
enum { ACTIVATE = 1, FAILURE_PRESENT = 1, OBSTACLE_PRESENT = 2 };

/* Longer than a telegram takes to the element and back. */
#define ANSWER_TIME SECOND

struct object *objects;
int object_count;

static micros wake_time = NEVER;

/* ---- The objects ---- */

struct object *field_find(const char *id, enum interface interface) {
    EACH_OBJECT(object) {
        if (object->element->interface == interface && strcmp(object->id->text, id) == 0) return object;
    }
    return NULL;
}

struct object *field_need(const char *id, enum interface interface) {
    struct object *object = field_find(id, interface);
    if (!object) die("the routes or the layout name %s, which is no element or section of that kind", id);
    return object;
}

struct objects field_list(const struct json *ids, enum interface interface) {
    struct objects list = {allocate((size_t)json_length(ids), sizeof *list.at), 0};
    JSON_EACH(id, ids) list.at[list.count++] = field_need(json_text(id, ""), interface);
    return list;
}

static void read_sections(const struct json *by_id, enum interface interface) {
    JSON_EACH(ids, by_id) {
        struct object *object = field_find(ids->key, interface);
        if (object) object->sections = field_list(ids, SCI_TDS);
    }
}

void field_read(const struct json *layout) {
    size_t capacity = 0;
    EACH_ELEMENT(element) capacity += 1 + (size_t)element->part_count;
    objects = allocate(capacity, sizeof *objects);
    EACH_ELEMENT(element) {
        if (element->interface != SCI_TDS) objects[object_count++] = (struct object){.id = &element->id, element};
        for (int i = 0; i < element->part_count; i++) {
            objects[object_count++] = (struct object){.id = &element->parts[i].id, element};
        }
    }
    read_sections(json_get(layout, "point_sections"), SCI_P);
    read_sections(json_get(layout, "crossing_sections"), SCI_LC);
}

void field_start(void) {
    EACH_OBJECT(object) *object = (struct object){object->id, object->element, .sections = object->sections};
    wake_time = NEVER;
}

bool has_come(micros time) {
    if (time > now) wake_time = earlier(wake_time, time);
    return time <= now;
}

micros take_wake_time(void) {
    micros time = wake_time;
    wake_time = NEVER;
    return time;
}

/* ---- Reports ---- */

bool is_connected(const struct object *object) { return pdi_is_established(object->element); }

/* Each connection begins with a complete status report, so nothing older can show through. */
static int report_of(const struct object *object) {
    enum interface interface = object->element->interface;
    bool is_kept = SEEDED(old_picture_kept) || (SEEDED(old_point_picture_kept) && interface == SCI_P) ||
                   (SEEDED(old_section_picture_kept) && interface == SCI_TDS) ||
                   (SEEDED(old_crossing_picture_kept) && interface == SCI_LC);
    return is_connected(object) || is_kept ? object->report : 0;
}

static int number_of(const struct object *signal, const struct aspect *aspect) {
    for (int i = 0; i < signal->element->aspect_count; i++) {
        if (strcmp(signal->element->aspects[i].name, aspect->name) == 0) return i + 1;
    }
    return 0;
}

static int stop_of(const struct object *signal) { return number_of(signal, &signal->element->most_restrictive); }

/* Of the aspects that fit, the one that lists most codes. */
static int recognise_aspect(const struct element *signal, const uint8_t *payload) {
    int best = 0, most = 0;
    for (int i = 0; i < signal->aspect_count; i++) {
        int listed = 0, fitting = 0;
        for (int code = 0; code < ASPECT_CODES; code++) {
            listed += signal->aspects[i].codes[code] != ANY_CODE;
            fitting += signal->aspects[i].codes[code] == payload[code];
        }
        if (fitting == listed && listed > most) {
            best = i + 1;
            most = listed;
        }
    }
    return best;
}

static void take_report(struct object *object, int report) {
    if (SEEDED(status_report_ignored) && object->establishments && !is_connected(object)) {
        if (object->element->interface == SCI_P || object->element->interface == SCI_TDS) return;
    }
    if (STYLE(slow_release) && object->element->interface == SCI_TDS && object->report == OCCUPIED) {
        object->doubted_until = now + 2 * SECOND;
    }
    object->report = report;
}

static void take_point_status(struct object *point, const struct message *message) {
    if (message->type == MSG_MOVEMENT_FAILED) {
        point->has_failed = !SEEDED(failed_throw_accepted) && !SEEDED(throw_is_timed);
        if (SEEDED(failed_throw_accepted)) point->report = point->command;
        if (SEEDED(old_position_kept)) {
            point->report = point->last_end_position;
            point->command = 0;
        }
    } else if (message->type == MSG_POINT_POSITION) {
        int position = message->payload[0];
        if (SEEDED(trailed_accepted) && position == UNINTENDED_POSITION) return;
        take_report(point, position);
        if (position == LEFT || position == RIGHT) point->last_end_position = position;
        if (position == point->command) point->command = 0;
    }
}

static void take_status(struct object *object, const struct message *message) {
    enum interface interface = object->element->interface;
    const uint8_t *payload = message->payload;
    if (interface == SCI_P) take_point_status(object, message);
    if (interface == SCI_TDS && message->type == MSG_TVPS_OCCUPANCY_STATUS) take_report(object, payload[0]);
    if (interface == SCI_LS && message->type == MSG_INDICATED_SIGNAL_ASPECT) {
        take_report(object, recognise_aspect(object->element, payload));
    }
    if (interface != SCI_LC) return;
    if (message->type == MSG_LC_FUNCTIONAL_STATUS) take_report(object, payload[0] == OPEN_AND_IDLE ? OPEN : payload[0]);
    if (message->type == MSG_LC_FAILURE_STATUS) object->has_failed = payload[1] == FAILURE_PRESENT;
    if (message->type == MSG_OBSTACLE_DETECTION_STATUS) object->has_obstacle = payload[0] == OBSTACLE_PRESENT;
}

void field_status(const struct element *element, const struct message *message) {
    EACH_OBJECT(object) {
        if (object->element == element && object->id == message->sender) take_status(object, message);
    }
}

void field_established(const struct element *element) {
    EACH_OBJECT(object) {
        if (object->element != element) continue;
        object->establishments++;
        if (element->interface == SCI_LS) {
            if (SEEDED(aspect_restored) && object->command && object->command != stop_of(object)) {
                control_show_aspect(element, &element->aspects[object->command - 1]);
            }
            object->command = stop_of(object); /* control_established has seen to that. */
        } else if (element->interface == SCI_LC) {
            object->command = 0;
            if (SEEDED(crossing_opened_on_reconnection)) {
                pdi_send(element, object->id, CD_DEACTIVATION, NULL, 0);
                object->command = object->needed_at == NEVER ? PROTECTED : OPEN;
            }
        }
    }
}

/* ---- Sections ---- */

bool is_vacant(const struct object *section) {
    if (SEEDED(disturbed_is_vacant) && report_of(section) == DISTURBED) return true;
    return report_of(section) == VACANT && has_come(section->doubted_until);
}

bool is_occupied(const struct object *section) {
    return report_of(section) == OCCUPIED || (report_of(section) == VACANT && !is_vacant(section));
}

bool are_vacant(struct objects sections) {
    for (int i = 0; i < sections.count; i++) {
        if (!is_vacant(sections.at[i])) return false;
    }
    return true;
}

/* ---- Points ---- */

bool lies(const struct object *point, int position) {
    if (point->command == position && is_connected(point)) {
        if (SEEDED(command_is_position)) return true;
        if (SEEDED(throw_is_timed) && has_come(point->commanded_at + 8 * SECOND)) return true;
    }
    if (point->command && point->command != position && !SEEDED(opposite_command_ignored)) return false;
    return report_of(point) == position && has_come(point->doubted_until);
}

bool is_free_of_vehicles(const struct object *point) {
    if (SEEDED(point_ignores_section)) return true;
    if (SEEDED(one_point_ignores_section) && strcmp(point->id->text, "W2") == 0) return true;
    for (int i = 0; i < point->sections.count; i++) {
        const struct object *section = point->sections.at[i];
        if (!is_vacant(section) && !(SEEDED(disturbed_frees_point) && report_of(section) == DISTURBED)) return false;
    }
    return true;
}

void throw_point(struct object *point, int position) {
    uint8_t target = (uint8_t)position;
    if (SEEDED(dead_after_reconnection) && point->establishments > 1) return;
    if (point->command && point->command != position) point->doubted_until = now + ANSWER_TIME;
    if (point->command || point->report != position) point->command = position;
    point->commanded_at = now;
    point->has_failed = false;
    pdi_send(point->element, point->id, CD_MOVE_POINT, &target, 1);
}

/* ---- Signals and crossings ---- */

/* Notes the command, and returns whether it must be sent. */
static bool is_due(struct object *object, int command) {
    if (!is_connected(object)) return false;
    bool is_repeated = STYLE(repeated_commands) && has_come(object->commanded_at + REPEAT_TIME);
    if (command == object->command && !is_repeated) return false;
    object->command = command;
    object->commanded_at = now;
    if (STYLE(repeated_commands)) has_come(now + REPEAT_TIME);
    return true;
}

bool shows_stop(const struct object *signal) { return report_of(signal) == stop_of(signal); }

bool shows_proceed(const struct object *signal) { return report_of(signal) && !shows_stop(signal); }

void work_signal(struct object *signal, const struct aspect *aspect) {
    if (!aspect) aspect = &signal->element->most_restrictive;
    if (is_due(signal, number_of(signal, aspect))) control_show_aspect(signal->element, aspect);
}

void work_crossing(struct object *crossing, bool is_needed) {
    static const uint8_t activate = ACTIVATE;
    if (SEEDED(crossing_opens_by_time) && is_needed && crossing->command == PROTECTED && crossing->report != OPEN) {
        if (has_come(crossing->commanded_at + 60 * SECOND)) {
            pdi_send(crossing->element, crossing->id, CD_DEACTIVATION, NULL, 0);
            crossing->commanded_at = now;
        }
    }
    if (is_needed) {
        crossing->needed_at = NEVER;
        if (crossing->command == OPEN) crossing->doubted_until = now + ANSWER_TIME;
        if (is_due(crossing, PROTECTED)) pdi_send(crossing->element, crossing->id, CD_ACTIVATION, &activate, 1);
        return;
    }
    if (crossing->needed_at == NEVER) crossing->needed_at = now;
    if (STYLE(crossing_stays_closed) && !has_come(crossing->needed_at + 20 * SECOND)) return;
    if (!are_vacant(crossing->sections) && !SEEDED(crossing_opens_under_train)) return;
    if (is_due(crossing, OPEN)) pdi_send(crossing->element, crossing->id, CD_DEACTIVATION, NULL, 0);
}

bool is_protected(const struct object *crossing) {
    if (crossing->command != PROTECTED || crossing->has_failed || crossing->has_obstacle) return false;
    if (SEEDED(crossing_not_awaited) && !has_come(crossing->commanded_at + 15 * SECOND)) return true;
    if (SEEDED(unprotected_accepted) && report_of(crossing) == UNPROTECTED) return true;
    if (SEEDED(crossing_opens_by_time) && report_of(crossing) == OPEN && has_come(crossing->doubted_until)) return true;
    return report_of(crossing) == PROTECTED && has_come(crossing->doubted_until);
}
