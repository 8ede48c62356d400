/* The configuration: what the interlocking knows of each element. */
#ifndef STATION_H
#define STATION_H

#include "json.h"
#include "program.h"

enum { ID_SIZE = 20, MAX_CSS = 255, MAX_CSS_BEFORE_RELEASE_4 = 82, MAX_VERSIONS = 16, ANY_CODE = -1 };
/* The payload of an aspect telegram, and where its byte for `dark` and its national bytes lie. */
enum { ASPECT_CODES = 18, DARK_CODE = 8, NATIONAL_CODES = 9 };

/* The values are the protocol types. */
enum interface { SCI_TDS = 0x20, SCI_LS = 0x30, SCI_P = 0x40, SCI_LC = 0x60, SCI_IO = 0x90 };

/* A name as people and lockstep write it, and as it is on the wire. */
struct identifier {
    const char *text;
    uint8_t wire[ID_SIZE];
};

/* A section or a detection point of a train detection system, or an adjacent system of an IO unit. */
struct part {
    struct identifier id;
    bool is_detection_point;
    int input_count, output_count;
};

struct aspect {
    const char *name;
    int codes[ASPECT_CODES];
};

/* A message that every status report must hold. */
struct status_item {
    unsigned type;
    const struct identifier *sender;
};

struct element {
    int index;
    struct identifier id, technical_id;
    enum interface interface;
    int baseline, release;
    uint8_t versions[MAX_VERSIONS];
    int version_count;
    uint8_t css[MAX_CSS];
    size_t css_size;
    bool css_used, big_endian_types;
    micros tmax_pdi_connection, heartbeat, timeout, retry_pause;
    struct part *parts;
    int part_count;
    struct aspect *aspects, most_restrictive;
    int aspect_count;
    struct status_item *report;
    int report_size;
};

extern struct identifier interlocking_id;
extern struct element *elements;
extern int element_count;

#define EACH_ELEMENT(name) for (const struct element *name = elements; name < elements + element_count; name++)

void station_read(const struct json *station);
const struct element *station_find(const char *id);

#endif
