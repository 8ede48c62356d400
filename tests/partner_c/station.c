#include "station.h"

#include <string.h>

struct identifier interlocking_id;
struct element *elements;
int element_count;

static const struct json *need(const struct json *object, const char *key) {
    const struct json *value = json_get(object, key);
    if (!value) die("the station lacks the key %s", key);
    return value;
}

static int64_t need_number(const struct json *object, const char *key) {
    return (int64_t)json_number(need(object, key), 0);
}

static const char *need_text(const struct json *object, const char *key) {
    return json_text(need(object, key), "");
}

/* The text is UTF-8, and the wire has ISO 8859-1. */
static struct identifier make_identifier(const char *text) {
    struct identifier id = {.text = text};
    const uint8_t *next = (const uint8_t *)text;
    memset(id.wire, '_', ID_SIZE);
    for (int i = 0; i < ID_SIZE && *next; i++) {
        id.wire[i] = *next++;
        if (id.wire[i] >= 0xC0 && *next) id.wire[i] = (uint8_t)(id.wire[i] << 6 | (*next++ & 0x3F));
    }
    return id;
}

static void read_link(struct element *element, const struct json *link) {
    element->big_endian_types = json_flag(need(link, "big_endian_types"), false);
    element->heartbeat = need_number(link, "heartbeat");
    element->timeout = need_number(link, "timeout");
    element->retry_pause = need_number(link, "retry_pause");
}

static void add_parts(struct element *element, const struct json *ids, bool are_detection_points) {
    JSON_EACH(id, ids) {
        element->parts[element->part_count++] = (struct part){make_identifier(id->text), are_detection_points, 0, 0};
    }
}

static void add_io_system(struct element *element, struct identifier id, const struct json *channels) {
    int inputs = json_length(json_get(channels, "inputs")), outputs = json_length(json_get(channels, "outputs"));
    element->parts[element->part_count++] = (struct part){id, false, inputs, outputs};
}

static void read_parts(struct element *element, const struct json *entry) {
    element->parts = allocate((size_t)json_length(need(entry, "parts")) + 1, sizeof *element->parts);
    add_parts(element, json_get(entry, "sections"), false);
    add_parts(element, json_get(entry, "track_circuits"), false);
    add_parts(element, json_get(entry, "detection_points"), true);
    JSON_EACH(system, json_get(entry, "adjacent_systems")) add_io_system(element, make_identifier(system->key), system);
    if (element->interface == SCI_IO && !element->part_count) add_io_system(element, element->id, entry);
    /* A train detection system that lists no part is one section with its own id. */
    if (element->interface == SCI_TDS && !element->part_count) element->parts[element->part_count++].id = element->id;
}

static struct aspect read_aspect(const struct json *codes) {
    static const char *const keys[DARK_CODE] = {
        "basic_aspect", "aspect_extension", "speed", "speed_announcement", "direction", "direction_announcement",
        "downgrade", "route",
    };
    struct aspect aspect = {.name = codes->key};
    uint8_t national[ASPECT_CODES - NATIONAL_CODES];
    size_t national_size = from_hex(json_text(json_get(codes, "national"), ""), national, sizeof national);
    for (int i = 0; i < ASPECT_CODES; i++) {
        aspect.codes[i] = i < DARK_CODE ? (int)json_number(json_get(codes, keys[i]), ANY_CODE) : ANY_CODE;
    }
    for (size_t i = 0; i < national_size; i++) aspect.codes[NATIONAL_CODES + i] = national[i];
    return aspect;
}

static void read_aspects(struct element *signal, const struct json *entry) {
    const struct json *aspects = need(entry, "aspects");
    signal->aspects = allocate((size_t)json_length(aspects), sizeof *signal->aspects);
    JSON_EACH(codes, aspects) signal->aspects[signal->aspect_count++] = read_aspect(codes);
    signal->most_restrictive = read_aspect(need(aspects, need_text(entry, "most_restrictive")));
}

static void read_report(struct element *element, const struct json *messages) {
    element->report = allocate((size_t)json_length(messages), sizeof *element->report);
    JSON_EACH(message, messages) {
        struct status_item *item = &element->report[element->report_size++];
        item->type = (unsigned)need_number(message, "message_type");
        item->sender = &element->id;
        for (const struct part *part = element->parts; part < element->parts + element->part_count; part++) {
            if (strcmp(part->id.text, need_text(message, "sender")) == 0) item->sender = &part->id;
        }
    }
}

static void read_element(struct element *element, const struct json *entry) {
    element->id = make_identifier(entry->key);
    element->technical_id = make_identifier(need_text(entry, "technical_id"));
    element->interface = (enum interface)need_number(entry, "protocol_type");
    element->baseline = (int)need_number(entry, "baseline");
    element->release = (int)json_number(json_get(entry, "release"), 0);
    JSON_EACH(version, need(entry, "expected_pdi_versions")) {
        if (element->version_count == MAX_VERSIONS) die("%s has too many PDI versions", entry->key);
        element->versions[element->version_count++] = (uint8_t)version->number;
    }
    element->css_size = from_hex(need_text(entry, "expected_css"), element->css, MAX_CSS);
    element->css_used = json_flag(need(entry, "css_used"), true);
    element->tmax_pdi_connection = need_number(need(entry, "timers"), "Con_tmax_PDI_Connection");
    read_link(element, need(entry, "link"));
    read_parts(element, entry);
    read_report(element, need(entry, "status_report"));
    if (element->interface == SCI_LS) read_aspects(element, entry);
}

void station_read(const struct json *station) {
    const struct json *entries = need(station, "elements");
    interlocking_id = make_identifier(need_text(need(station, "interlocking"), "id"));
    elements = allocate((size_t)json_length(entries), sizeof *elements);
    JSON_EACH(entry, entries) {
        if (strcmp(need_text(entry, "type"), "adjacent") == 0) die("%s is no field element", entry->key);
        elements[element_count].index = element_count;
        read_element(&elements[element_count++], entry);
    }
}

const struct element *station_find(const char *id) {
    EACH_ELEMENT(element) {
        if (strcmp(element->id.text, id) == 0) return element;
    }
    return NULL;
}
