/* A Baseline 4 interlocking for two points, in lockstep. It needs only a C99 compiler.
 *
 *     cc -o interlocking lockstep_interlocking.c
 *     efes-sim conform interlocking lockstep_station.yaml --lockstep --start ./interlocking
 *
 * efes-sim plays the SCP and tells the time, so there is no socket and no clock here. Lines come on standard
 * input, answers go to standard output, and the log goes to standard error. docs/lockstep.md describes the
 * lines, and docs/reference/telegrams.md the telegrams. Ids such as Eu.Gen-SCI.375 are the rows of
 * docs/reference/baseline4-pdi-primary.md. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* `efes-sim check --json lockstep_station.yaml` prints these. The CSS is the MD5 of no bytes. */
enum { POINTS = 2, PDI_VERSION = 1, CSS_SIZE = 16, CON_TMAX_PDI_CONNECTION = 20000000 /* microseconds */ };
static const char *const INTERLOCKING = "EIL01", *const NAMES[POINTS] = {"W1", "W2"};
static const char CSS[] = "\xd4\x1d\x8c\xd9\x8f\x00\xb2\x04\xe9\x80\x09\x98\xec\xf8\x42\x7e";

enum { SCI_P = 0x40, HEADER_SIZE = 43, MAX_TELEGRAM = 128, NO_PAYLOAD = -1 };
enum {
    CD_MOVE_POINT = 0x01, MSG_POINT_POSITION = 0x0B, MSG_MOVEMENT_FAILED = 0x0C, MSG_ABILITY_TO_MOVE = 0x0D,
    CD_INITIALISATION_REQUEST = 0x21, MSG_START_INITIALISATION = 0x22, MSG_INITIALISATION_COMPLETED = 0x23,
    CD_VERSION_CHECK = 0x24, MSG_VERSION_CHECK = 0x25, CD_CLOSE = 0x27, CD_RELEASE_FOR_MAINTENANCE = 0x28,
    MSG_AVAILABLE = 0x29, MSG_NOT_AVAILABLE = 0x2A, MSG_RESET = 0x2B
};
enum { NO_ERROR, PROTOCOL_ERROR, FORMAL_ERROR, CONTENT_ERROR, TIMEOUT = 6 }; /* reasons for CD_CLOSE */
enum { NO_MATCH = 1, MATCH = 2 };
enum { RIGHT = 1, LEFT = 2 };
static const char *const POSITIONS[] = {"unknown", "right", "left", "no end position", "unintended position"};

enum state {
    REQUESTED_NO_SCP, WAITING_FOR_VERSION_CHECK, WAITING_FOR_INITIALISATION, RECEIVING_STATUS, ESTABLISHED,
    SUSPENDED, IMPERMISSIBLE
};

/* The interlocking's end of the PDI connection with one point. */
static struct point {
    const char *name;
    enum state state;
    bool has_scp;
    long long deadline; /* It counts only while establishing. */
    int position;       /* 0 until it is reported */
} points[POINTS];

static long long now;

static bool is_between(int value, int low, int high) { return low <= value && value <= high; }

static bool is_establishing(const struct point *point) {
    return is_between(point->state, WAITING_FOR_VERSION_CHECK, RECEIVING_STATUS);
}

/* ---- Telegrams ---- */

static void write_header(unsigned char *header, int type, const char *sender, const char *receiver) {
    memset(header, '_', HEADER_SIZE);
    header[0] = SCI_P;
    header[1] = type & 0xFF;
    header[2] = type >> 8;
    memcpy(header + 3, sender, strlen(sender));
    memcpy(header + 23, receiver, strlen(receiver));
}

/* No command to a point has more than one byte of payload. */
static void send_telegram(const struct point *point, int type, int payload) {
    unsigned char header[HEADER_SIZE];
    write_header(header, type, INTERLOCKING, point->name);
    printf("telegram ");
    for (int i = 0; i < HEADER_SIZE; i++) printf("%02x", header[i]);
    if (payload != NO_PAYLOAD) printf("%02x", payload);
    printf(" %s\n", point->name);
}

/* Returns FORMAL_ERROR (Eu.Gen.3728), CONTENT_ERROR (Eu.Gen.3729) or NO_ERROR. */
static int find_error(const struct point *point, int type, const unsigned char *telegram, int size) {
    const unsigned char *payload = telegram + HEADER_SIZE;
    unsigned char header[HEADER_SIZE];
    int length = 0;
    bool is_proper = true;
    switch (type) {
    case MSG_VERSION_CHECK: /* result, version, length of the CSS, CSS. Only a match comes with a CSS. */
        length = 3 + payload[2];
        is_proper = payload[0] == MATCH || (payload[0] == NO_MATCH && payload[2] == 0);
        break;
    case MSG_POINT_POSITION: /* position, degraded position. An end position is not degraded. */
        length = 2;
        if (is_between(payload[1], RIGHT, LEFT)) is_proper = is_between(payload[0], 3, 4);
        else is_proper = is_between(payload[0], 1, 4) && (payload[1] == 3 || payload[1] == 0xFF);
        break;
    case MSG_RESET:
        length = 1;
        is_proper = is_between(payload[0], PROTOCOL_ERROR, CONTENT_ERROR);
        break;
    case MSG_ABILITY_TO_MOVE:
        length = 1;
        is_proper = is_between(payload[0], 1, 2);
        break;
    case MSG_START_INITIALISATION: case MSG_INITIALISATION_COMPLETED:
    case MSG_AVAILABLE: case MSG_NOT_AVAILABLE: case MSG_MOVEMENT_FAILED:
        break;
    default:
        return FORMAL_ERROR;
    }
    write_header(header, type, point->name, INTERLOCKING);
    if (size != HEADER_SIZE + length || size > MAX_TELEGRAM) return FORMAL_ERROR;
    if (memcmp(telegram, header, HEADER_SIZE) != 0) return FORMAL_ERROR;
    return is_proper ? NO_ERROR : CONTENT_ERROR;
}

/* ---- The PDI connection ---- */

static void establish(struct point *point) {
    point->state = WAITING_FOR_VERSION_CHECK;
    point->deadline = now + CON_TMAX_PDI_CONNECTION;
    point->position = 0; /* Nothing from an earlier connection may be trusted. */
    send_telegram(point, CD_VERSION_CHECK, PDI_VERSION);
}

static void close_for_error(struct point *point, int error) { /* Eu.Gen-SCI.391 to 393 */
    fprintf(stderr, "%s: closed for reason %d\n", point->name, error);
    send_telegram(point, CD_CLOSE, error);
    point->state = IMPERMISSIBLE;
}

static void scp_changed(struct point *point, bool is_up) {
    point->has_scp = is_up;
    if (point->state == IMPERMISSIBLE) return; /* Only the operator ends this state (Eu.Gen-SCI.338, 342). */
    if (is_up) establish(point);               /* Eu.Gen-SCI.349 */
    else point->state = REQUESTED_NO_SCP;      /* Eu.Gen-SCI.398, 472 */
}

static void take_generic(struct point *point, int type, const unsigned char *payload) {
    if (type == MSG_VERSION_CHECK && point->state == WAITING_FOR_VERSION_CHECK) {
        if (payload[0] == MATCH && payload[2] == CSS_SIZE && memcmp(payload + 3, CSS, CSS_SIZE) == 0) {
            send_telegram(point, CD_INITIALISATION_REQUEST, NO_PAYLOAD); /* Eu.Gen-SCI.375 */
            point->state = WAITING_FOR_INITIALISATION;
        } else {
            send_telegram(point, CD_RELEASE_FOR_MAINTENANCE, NO_PAYLOAD); /* Eu.Gen-SCI.358, 374 */
            point->state = SUSPENDED;
        }
    } else if (type == MSG_START_INITIALISATION && point->state == WAITING_FOR_INITIALISATION) {
        point->state = RECEIVING_STATUS; /* Eu.Gen-SCI.380 */
    } else if (type == MSG_INITIALISATION_COMPLETED && point->state == RECEIVING_STATUS && point->position) {
        point->state = ESTABLISHED; /* Eu.Gen-SCI.377 */
        fprintf(stderr, "%s: ESTABLISHED\n", point->name);
    } else if (type == MSG_NOT_AVAILABLE) {
        point->state = SUSPENDED; /* Eu.Gen-SCI.387 */
    } else if (type == MSG_RESET) {
        point->state = IMPERMISSIBLE; /* Eu.Gen-SCI.388 to 390 */
    } else if (type != MSG_AVAILABLE || point->state == ESTABLISHED) {
        /* Out of order, or a report without a position: E7 and E32 of the errata. */
        close_for_error(point, PROTOCOL_ERROR);
    }
}

static void receive(struct point *point, const char *hex) {
    unsigned char telegram[MAX_TELEGRAM + 1] = {0}; /* one byte more, to notice a telegram that is too long */
    int size = 0;
    if (strcmp(hex, "-") == 0) hex = "";
    while (size <= MAX_TELEGRAM && sscanf(hex + 2 * size, "%2hhx", &telegram[size]) == 1) size++;
    int type = telegram[1] | telegram[2] << 8, error = find_error(point, type, telegram, size);

    if (point->state == SUSPENDED && !error && type == MSG_AVAILABLE) {
        establish(point); /* Eu.Gen-SCI.353 */
    } else if (!is_establishing(point) && point->state != ESTABLISHED) {
        return; /* No other row takes a telegram. */
    } else if (error) {
        close_for_error(point, error);
    } else if (type >= CD_INITIALISATION_REQUEST) {
        take_generic(point, type, telegram + HEADER_SIZE);
    } else if (type == MSG_POINT_POSITION && is_between(point->state, RECEIVING_STATUS, ESTABLISHED)) {
        point->position = telegram[HEADER_SIZE];
        fprintf(stderr, "%s: %s\n", point->name, POSITIONS[point->position]);
    }
}

/* ---- The operator's lines, as `interlocking.commands` in the station file spells them ---- */

static void reset(struct point *point) {
    if (point->state != IMPERMISSIBLE) return;
    if (point->has_scp) establish(point); /* Eu.Gen-SCI.339 */
    else point->state = REQUESTED_NO_SCP; /* Eu.Gen-SCI.343 */
}

static void move(const struct point *point, const char *side) {
    if (point->state != ESTABLISHED) fprintf(stderr, "refused: %s is not established\n", point->name);
    else if (strcmp(side, "right") == 0) send_telegram(point, CD_MOVE_POINT, RIGHT);
    else if (strcmp(side, "left") == 0) send_telegram(point, CD_MOVE_POINT, LEFT);
}

/* ---- Lockstep ---- */

static struct point *find(const char *name) {
    for (int i = 0; i < POINTS; i++) {
        if (strcmp(NAMES[i], name) == 0) return &points[i];
    }
    return NULL;
}

static void end_turn(bool is_first) {
    long long wake = 0;
    for (struct point *point = points; point < points + POINTS; point++) {
        if (is_first) printf("open %s\n", point->name);
        if (!is_establishing(point)) continue;
        if (now >= point->deadline) { /* Eu.Gen-SCI.364 */
            send_telegram(point, CD_CLOSE, TIMEOUT);
            establish(point);
        }
        if (!wake || point->deadline < wake) wake = point->deadline;
    }
    if (wake) printf("wake %lld\n", wake);
    else printf("wake never\n");
    fflush(stdout); /* Without it, efes-sim would wait for an answer that is still in our buffer. */
}

int main(void) {
    char line[8200], word[8200], name[8200];
    struct point *point;
    bool is_first_turn = false;
    printf("hello 1 telegrams reusable\n");
    fflush(stdout);
    while (fgets(line, sizeof line, stdin)) {
        line[strcspn(line, "\r\n")] = '\0';
        if (strncmp(line, "start ", 6) == 0) { /* A new run: forget everything. */
            for (int i = 0; i < POINTS; i++) points[i] = (struct point){.name = NAMES[i]};
            is_first_turn = true;
        } else if (strcmp(line, "go") == 0) {
            end_turn(is_first_turn);
            is_first_turn = false;
        } else if (sscanf(line, "time %lld", &now) == 1) {
            continue;
        } else if (sscanf(line, "up %s", name) == 1 && (point = find(name))) {
            scp_changed(point, true);
        } else if (sscanf(line, "down %s", name) == 1 && (point = find(name))) {
            scp_changed(point, false);
        } else if (sscanf(line, "telegram %s %s", word, name) == 2 && (point = find(name))) {
            receive(point, word);
        } else if (sscanf(line, "command reset %s", name) == 1 && (point = find(name))) {
            reset(point);
        } else if (sscanf(line, "command point %s %s", name, word) == 2 && (point = find(name))) {
            move(point, word);
        }
    }
    return 0;
}
