#include "control.h"

#include <stdlib.h>
#include <string.h>

#include "defects.h"
#include "pdi.h"
#include "routes.h"

enum { FC_U = 1, OUTPUT_OFF = 1, LIT = 1, NO_INFORMATION = 0xFE };

/* For each point, the position that it was commanded to and has not reached, or 0. */
static uint8_t *targets;

void control_start(void) {
    free(targets);
    targets = allocate((size_t)element_count, 1);
    routes_start();
}

static void reset(const char *id) {
    const struct element *element = station_find(id);
    if (!element) {
        say("refused: there is no element %s", id);
        return;
    }
    pdi_reset_severe_error(element);
    if (HAS(reset_all)) {
        EACH_ELEMENT(other) pdi_reset_severe_error(other);
    }
}

static void move_point(const char *arguments) {
    EACH_ELEMENT(point) {
        const char *position = after(arguments, point->id.text);
        uint8_t target = 0;
        if (point->interface != SCI_P || !position) continue;
        if (strcmp(position, " right") == 0) target = RIGHT;
        else if (strcmp(position, " left") == 0) target = LEFT;
        else continue;
        if (pdi_is_established(point) || (HAS(move_while_establishing) && pdi_is_establishing(point))) {
            say("%s: commanded to the%s", point->id.text, position);
            targets[point->index] = target;
            pdi_send(point, &point->id, CD_MOVE_POINT, &target, 1);
        } else {
            say("refused: %s is not established", point->id.text);
        }
        return;
    }
    say("refused: %s is not a point and a position", arguments);
}

static void force_clear(const char *id) {
    static const uint8_t mode[2] = {FC_U};
    EACH_ELEMENT(element) {
        for (const struct part *part = element->parts; part < element->parts + element->part_count; part++) {
            if (element->interface != SCI_TDS || part->is_detection_point || strcmp(part->id.text, id) != 0) continue;
            if (pdi_is_established(element)) pdi_send(element, &part->id, CD_FC, mode, HAS(clear_too_long) ? 2 : 1);
            else say("refused: %s is not established", element->id.text);
            return;
        }
    }
    say("refused: there is no section %s", id);
}

void control_operator_line(const char *line) {
    const char *rest;
    if (routes_operator_line(line)) return;
    if ((rest = after(line, "reset "))) reset(rest);
    else if ((rest = after(line, "point "))) move_point(rest);
    else if ((rest = after(line, "clear "))) force_clear(rest);
    else say("refused: unknown command: %s", line);
}

void control_version_checked(const struct element *element) {
    if (HAS(move_resent_early) && targets[element->index]) {
        pdi_send(element, &element->id, CD_MOVE_POINT, &targets[element->index], 1);
    }
}

void control_show_aspect(const struct element *signal, const struct aspect *aspect) {
    uint8_t payload[ASPECT_CODES];
    memset(payload, signal->release == 4 ? NO_INFORMATION : 0, sizeof payload);
    memset(payload, 0xFF, NATIONAL_CODES);
    for (int i = 0; i < ASPECT_CODES; i++) {
        if (aspect->codes[i] != ANY_CODE) payload[i] = (uint8_t)aspect->codes[i];
    }
    if (signal->baseline == 4) payload[DARK_CODE] = LIT;
    pdi_send(signal, &signal->id, CD_INDICATE_SIGNAL_ASPECT, payload, sizeof payload);
}

static void switch_outputs_off(const struct element *unit) {
    uint8_t payload[MAX_TELEGRAM - HEADER_SIZE];
    for (const struct part *system = unit->parts; system < unit->parts + unit->part_count; system++) {
        if (!system->output_count) continue;
        payload[0] = (uint8_t)system->output_count;
        memset(payload + 1, OUTPUT_OFF, (size_t)system->output_count);
        pdi_send(unit, &system->id, CD_SET_OUTPUT_CHANNELS, payload, 1 + (size_t)system->output_count);
    }
}

static void command_rest(const struct element *element) {
    if (element->interface == SCI_LS) control_show_aspect(element, &element->most_restrictive);
    /* With routes, a train may be on its way to the crossing. */
    if (element->interface == SCI_LC && !has_routes()) pdi_send(element, &element->id, CD_DEACTIVATION, NULL, 0);
    if (element->interface == SCI_IO) switch_outputs_off(element);
}

void control_established(const struct element *element) {
    if (reading != LENIENT) command_rest(element); /* Nothing obliges an interlocking to command. */
    routes_established(element);
}

void control_status(const struct element *element, const struct message *message) {
    static const char *const positions[] = {"unknown", "right", "left", "no end position", "unintended position"};
    static const char *const occupancies[] = {
        "unknown", "vacant", "occupied", "disturbed", "waiting for a sweeping train",
        "waiting for an acknowledgement", "sweeping train detected",
    };
    if (element->interface == SCI_P && message->type == MSG_POINT_POSITION) {
        say("%s: %s", element->id.text, positions[message->payload[0]]);
        if (message->payload[0] == targets[element->index]) targets[element->index] = 0;
    } else if (element->interface == SCI_TDS && message->type == MSG_TVPS_OCCUPANCY_STATUS) {
        size_t code = message->payload[0];
        say("%s: %s", message->sender->text, occupancies[code < sizeof occupancies / sizeof *occupancies ? code : 0]);
    }
    routes_status(element, message);
}
