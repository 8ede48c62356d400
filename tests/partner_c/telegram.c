#include "telegram.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "defects.h"

enum { GENERIC = 0, BOTH = 0, RELEASE_4 = 44, MAX_CHANNELS = 51, NOT_APPLICABLE = 0xFF };

/* A message's fields, one letter for each byte:
 *   2 to 6  the codes from 1 to that number       b, c, f  the codes from 1 to 2, 3 or 6, and 0xFF
 *   .       any byte                              #        two BCD digits
 *   r       two routes                            d        lit or dark
 *   w       why a sweep failed                    n        0x01 to 0xFE
 *   g       a downgrade of Release 4              p        any byte but 0
 * After a `*` comes a count, and that many bytes of the last letter's kind. The first layout that fits counts. */
static const struct layout {
    int interface, baseline;
    unsigned type;
    const char *fields;
} layouts[] = {
    {GENERIC, RELEASE_4, MSG_PDI_VERSION_CHECK, "2n*."},
    {SCI_LS, RELEASE_4, MSG_INDICATED_SIGNAL_ASPECT, "......gpdnnnnnnnnn"},
    {SCI_LC, RELEASE_4, MSG_LC_FUNCTIONAL_STATUS, "6"},
    {GENERIC, BOTH, MSG_START_INITIALISATION, ""},
    {GENERIC, BOTH, MSG_INITIALISATION_COMPLETED, ""},
    {GENERIC, BOTH, MSG_PDI_VERSION_CHECK, "2.*."},
    {GENERIC, 4, MSG_STATUS_REPORT_COMPLETED, ""},
    {GENERIC, 4, MSG_PDI_AVAILABLE, ""},
    {GENERIC, 4, MSG_PDI_NOT_AVAILABLE, ""},
    {GENERIC, 4, MSG_RESET_PDI, "3"},
    {SCI_TDS, BOTH, MSG_COMMAND_REJECTED, "2"},
    {SCI_TDS, 3, MSG_TVPS_OCCUPANCY_STATUS, "52..b"},
    {SCI_TDS, 4, MSG_TVPS_OCCUPANCY_STATUS, "62..bbf"},
    {SCI_TDS, 3, MSG_DRFC_RECEIPT, ""},
    {SCI_TDS, BOTH, MSG_TDP_STATUS, "33"},
    {SCI_TDS, BOTH, MSG_FC_P_FAILED, "w"},
    {SCI_TDS, BOTH, MSG_FC_P_A_FAILED, "w"},
    {SCI_TDS, BOTH, MSG_ADDITIONAL_INFORMATION, "####"},
    {SCI_LS, BOTH, MSG_INDICATED_SIGNAL_ASPECT, ".......rd........."},
    {SCI_LS, BOTH, MSG_SET_LUMINOSITY, "2"},
    {SCI_P, 3, MSG_POINT_POSITION, "4"},
    {SCI_P, 4, MSG_POINT_POSITION, "4c"},
    {SCI_P, BOTH, MSG_MOVEMENT_FAILED, ""},
    {SCI_P, 4, MSG_ABILITY_TO_MOVE, "2"},
    {SCI_LC, BOTH, MSG_LC_FUNCTIONAL_STATUS, "5"},
    {SCI_LC, BOTH, MSG_LC_MONITORING_STATUS, "33222"},
    {SCI_LC, BOTH, MSG_LC_FAILURE_STATUS, "22"},
    {SCI_LC, BOTH, MSG_DETECTION_ELEMENT_STATUS, "3"},
    {SCI_LC, BOTH, MSG_OBSTACLE_DETECTION_STATUS, "2"},
    {SCI_LC, BOTH, MSG_LOCAL_OPERATION_HANDOVER, "2"},
    {SCI_LC, BOTH, MSG_LOCAL_REQUEST, "2"},
    {SCI_IO, BOTH, MSG_STATE_OF_OUTPUT_CHANNELS, "*2"},
    {SCI_IO, BOTH, MSG_STATE_OF_INPUT_CHANNELS, "*3"},
};

static bool is(const struct layout *layout, int interface, unsigned type) {
    return layout->interface == interface && layout->type == type;
}

static const struct layout *find_layout(const struct element *from, unsigned type) {
    for (const struct layout *each = layouts; each < layouts + sizeof layouts / sizeof *layouts; each++) {
        if (HAS(b3_takes_baseline_4) && type == MSG_PDI_AVAILABLE && each->type == type) return each;
        if (reading == STRICT && type == MSG_STATUS_REPORT_COMPLETED) break; /* Only adjacent systems send it. */
        bool is_own = each->baseline == RELEASE_4 ? from->release == 4 : each->baseline == from->baseline;
        if (each->baseline != BOTH && !is_own) continue;
        if (is(each, GENERIC, type) || is(each, from->interface, type)) return each;
        if (HAS(type_high_byte) && is(each, GENERIC, type & 0xFF)) return each;
    }
    while (HAS(hang_on_unknown_type) && from->interface == SCI_LC) pause();
    return NULL;
}

/* ---- Form (Eu.Gen.3728) ---- */

static bool has_right_protocol(const struct element *from, uint8_t type) {
    if (HAS(any_known_protocol)) {
        return type == SCI_TDS || type == SCI_LS || type == SCI_P || type == SCI_LC || type == SCI_IO;
    }
    return type == from->interface;
}

static bool has_right_length(const struct element *from, const struct layout *layout, const uint8_t *payload,
                             size_t size) {
    size_t fixed = strcspn(layout->fields, "*");
    if (HAS(luminosity_length) && is(layout, SCI_LS, MSG_SET_LUMINOSITY)) return true;
    if (HAS(rejection_length) && is(layout, SCI_TDS, MSG_COMMAND_REJECTED)) return true;
    if (HAS(occupancy_too_long) && is(layout, SCI_TDS, MSG_TVPS_OCCUPANCY_STATUS)) return size >= fixed;
    if (HAS(start_too_long) && is(layout, GENERIC, MSG_START_INITIALISATION)) return true;
    if (!layout->fields[fixed]) return size == fixed;
    if (size <= fixed) return false;
    if (is(layout, GENERIC, MSG_PDI_VERSION_CHECK)) {
        if (HAS(crash_on_long_css) && payload[fixed] > 32) abort();
        if (from->release != 4 && payload[fixed] > MAX_CSS_BEFORE_RELEASE_4) return false;
    }
    return size == fixed + 1 + payload[fixed];
}

static bool names(const uint8_t *wire, const struct identifier *id) {
    if (HAS(sender_prefix)) return memcmp(wire, id->wire, strlen(id->text)) == 0;
    for (int i = 0; i < ID_SIZE; i++) {
        if (HAS(sender_any_case) && tolower(wire[i]) == tolower(id->wire[i])) continue;
        if (reading == LENIENT && id->wire[i] == '_' && wire[i] == 0) continue; /* other padding */
        if (wire[i] != id->wire[i]) return false;
    }
    return true;
}

/* The handshake carries the technical id. In train detection and IO, all else carries the part's (TDS.51). */
static const struct identifier *find_sender(const struct element *from, const struct layout *layout,
                                            const uint8_t *wire) {
    if (layout->interface == SCI_TDS || layout->interface == SCI_IO) {
        for (int i = 0; i < from->part_count; i++) {
            if (names(wire, &from->parts[i].id)) return &from->parts[i].id;
        }
        return reading == LENIENT && layout->interface == SCI_TDS && names(wire, &from->id) ? &from->parts[0].id : NULL;
    }
    if (names(wire, layout->interface == GENERIC ? &from->technical_id : &from->id)) return &from->id;
    if (HAS(sender_of_station)) {
        EACH_ELEMENT(other) {
            if (names(wire, &other->id)) return &from->id;
        }
    }
    return NULL;
}

/* ---- Content (Eu.Gen.3729) ---- */

static bool is_route(int code) { return (code >= 1 && code <= 4) || code >= 0xE; }

static bool is_proper(char kind, uint8_t code) {
    switch (kind) {
    case '.': return true;
    case '#': return code >> 4 <= 9 && (code & 0xF) <= 9;
    case 'r': return is_route(code >> 4) && (is_route(code & 0xF) || HAS(route_in_rear_value));
    case 'd': return code == 0x01 || code == 0x0F || code == NOT_APPLICABLE;
    case 'n': return code >= 0x01 && code <= 0xFE;
    case 'g': return (code >= 0x01 && code <= 0x7F) || code >= 0xFE;
    case 'p': return code != 0;
    case 'w': return code >= 1 && code <= 6 && code != 4;
    case 'b': case 'c': case 'f': return code == NOT_APPLICABLE || (code >= 1 && code <= kind - 'a' + 1);
    default: return code >= 1 && code <= kind - '0';
    }
}

static bool is_overlooked(const struct layout *layout, const struct message *message, size_t at) {
    if (HAS(pom_value)) return is(layout, SCI_TDS, MSG_TVPS_OCCUPANCY_STATUS) && at == 4;
    if (HAS(degraded_value)) return is(layout, SCI_P, MSG_POINT_POSITION) && at == 1;
    if (HAS(position_zero)) return is(layout, SCI_P, MSG_POINT_POSITION) && at == 0 && !message->payload[0];
    if (HAS(last_channel_value)) return layout->interface == SCI_IO && at == message->payload_size - 1;
    if (HAS(result_value)) return is(layout, GENERIC, MSG_PDI_VERSION_CHECK);
    if (HAS(reset_reason_value)) return is(layout, GENERIC, MSG_RESET_PDI);
    return false;
}

static bool has_proper_values(const struct layout *layout, const struct message *message) {
    size_t fixed = strcspn(layout->fields, "*");
    bool has_list = layout->fields[fixed] != '\0';
    for (size_t at = 0; at < message->payload_size; at++) {
        char kind = '.';
        if (at < fixed) kind = layout->fields[at];
        else if (has_list && at > fixed) kind = layout->fields[fixed + 1];
        if (!is_proper(kind, message->payload[at]) && !is_overlooked(layout, message, at)) return false;
    }
    return true;
}

static bool fits_aspect(const struct aspect *aspect, const uint8_t *payload) {
    for (int i = 0; i < ASPECT_CODES; i++) {
        if (aspect->codes[i] != ANY_CODE && aspect->codes[i] != payload[i]) return false;
    }
    return true;
}

static bool is_known_aspect(const struct element *signal, const uint8_t *payload) {
    for (int i = 0; i < signal->aspect_count; i++) {
        if (fits_aspect(&signal->aspects[i], payload)) return true;
    }
    return payload[0] == NOT_APPLICABLE; /* no aspect at all */
}

static bool fits_configuration(const struct element *from, const struct layout *layout, const struct message *message) {
    const uint8_t *payload = message->payload;
    if (layout->interface == SCI_IO) {
        const struct part *system = from->parts;
        while (&system->id != message->sender) system++;
        if (HAS(channel_count)) return payload[0] <= MAX_CHANNELS;
        if (layout->type == MSG_STATE_OF_INPUT_CHANNELS) return payload[0] == system->input_count;
        return payload[0] == system->output_count;
    }
    if (is(layout, SCI_LS, MSG_INDICATED_SIGNAL_ASPECT)) return is_known_aspect(from, payload);
    if (HAS(trailed_is_error) && is(layout, SCI_P, MSG_POINT_POSITION)) return payload[0] != UNINTENDED_POSITION;
    return true;
}

static bool is_proper_combination(const struct element *from, const struct layout *layout, const uint8_t *payload) {
    if (from->baseline == 3) return true;
    if (is(layout, GENERIC, MSG_PDI_VERSION_CHECK)) return payload[0] != NO_MATCH || payload[2] == 0;
    if (is(layout, SCI_P, MSG_POINT_POSITION)) {
        bool is_at_end = payload[0] == RIGHT || payload[0] == LEFT;
        bool is_degraded = payload[1] == RIGHT || payload[1] == LEFT;
        return !(is_at_end && is_degraded);
    }
    return true;
}

static enum reason refuse(struct message *message, enum reason error, const char *problem) {
    message->problem = problem;
    return error;
}

enum reason telegram_check(const struct element *from, const uint8_t *bytes, size_t size, bool is_established,
                           struct message *message) {
    if (HAS(crash_on_empty) && size == 0) abort();
    if (size < HEADER_SIZE) return refuse(message, FORMAL_ERROR, "no whole header");
    if (!has_right_protocol(from, bytes[0])) return refuse(message, FORMAL_ERROR, "wrong protocol type");

    int low = from->big_endian_types ? 2 : 1;
    const struct layout *layout = find_layout(from, bytes[low] | (unsigned)bytes[3 - low] << 8);
    if (!layout) return refuse(message, FORMAL_ERROR, "unknown message type");
    message->type = layout->type;
    message->is_generic = layout->interface == GENERIC;
    message->payload = bytes + HEADER_SIZE;
    message->payload_size = size - HEADER_SIZE;
    if (!has_right_length(from, layout, message->payload, message->payload_size)) {
        return refuse(message, FORMAL_ERROR, "wrong length");
    }
    message->sender = find_sender(from, layout, bytes + 3);
    if (!message->sender) return refuse(message, FORMAL_ERROR, "unknown sender");
    bool is_for_us = memcmp(bytes + 3 + ID_SIZE, interlocking_id.wire, ID_SIZE) == 0;
    if (!is_for_us && !(HAS(receiver_when_established) && is_established)) {
        return refuse(message, FORMAL_ERROR, "unknown receiver");
    }

    if (HAS(last_section_values) && layout->interface == SCI_TDS) {
        if (message->sender == &from->parts[from->part_count - 1].id) return NO_ERROR;
    }
    if (!has_proper_values(layout, message)) return refuse(message, CONTENT_ERROR, "improper value");
    if (reading == LENIENT) return NO_ERROR; /* Eu.Gen.3729 does not say which values the next two mean. */
    if (!fits_configuration(from, layout, message)) {
        return refuse(message, CONTENT_ERROR, "locally improper value");
    }
    if (!is_proper_combination(from, layout, message->payload)) {
        return refuse(message, CONTENT_ERROR, "improper combination of values");
    }
    return NO_ERROR;
}

size_t telegram_build(uint8_t *bytes, const struct element *to, const struct identifier *receiver, unsigned type,
                      const uint8_t *payload, size_t payload_size) {
    int low = to->big_endian_types ? 2 : 1;
    bytes[0] = (uint8_t)to->interface;
    bytes[low] = (uint8_t)type;
    bytes[3 - low] = (uint8_t)(type >> 8);
    memcpy(bytes + 3, interlocking_id.wire, ID_SIZE);
    memcpy(bytes + 3 + ID_SIZE, receiver->wire, ID_SIZE);
    if (payload_size) memcpy(bytes + HEADER_SIZE, payload, payload_size);
    return HEADER_SIZE + payload_size;
}
