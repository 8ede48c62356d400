#include "stub.h"

#include <stdlib.h>
#include <string.h>

#include "defects.h"

enum { AT_KIND = 1, AT_ELEMENT = 2, AT_NUMBER = 22, AT_SEQUENCE = 26, AT_CONFIRMED = 30, AT_PAYLOAD = 34 };
enum { VERSION = 1, CRC_SIZE = 4, MIN_FRAME = AT_PAYLOAD + CRC_SIZE, WINDOW = 1024 };
enum kind { CONNECT = 1, ACCEPT, DATA, HEARTBEAT, DISCONNECT };
enum cause { CAUSE_NORMAL, CAUSE_TIMEOUT, CAUSE_SEQUENCE_ERROR };

struct link {
    const struct element *element;
    enum { DOWN, CONNECTING, UP } state;
    bool is_wanted;
    micros next_attempt;
    uint32_t number, sent, confirmed, accepted;
    micros sent_at[WINDOW]; /* by sequence number */
    /* Only defects depend on these. */
    uint32_t overtaken, refusals;
};

static struct link *links;
static frame_sender *send_to_wire;
static uint32_t next_number;

static uint32_t crc32(const uint8_t *bytes, size_t size) {
    static uint32_t table[256];
    if (!table[1]) {
        for (uint32_t i = 0; i < 256; i++) {
            table[i] = i;
            for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xEDB88320u : 0);
        }
    }
    uint32_t crc = 0xFFFFFFFFu;
    while (size--) crc = crc >> 8 ^ table[(crc ^ *bytes++) & 0xFF];
    return ~crc;
}

static uint32_t get32(const uint8_t *at) {
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static void put32(uint8_t *at, uint32_t value) {
    for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> 8 * i);
}

static bool is_later(uint32_t a, uint32_t b) { return a != b && a - b < 0x80000000u; }

static void send_frame(struct link *link, enum kind kind, const uint8_t *payload, size_t size) {
    uint8_t frame[MAX_FRAME] = {VERSION, kind};
    link->sent_at[++link->sent % WINDOW] = now;
    memcpy(frame + AT_ELEMENT, link->element->id.wire, ID_SIZE);
    put32(frame + AT_NUMBER, link->number);
    put32(frame + AT_SEQUENCE, HAS(scp_sequence_wraps) ? link->sent & 0xFFF : link->sent);
    put32(frame + AT_CONFIRMED, link->accepted);
    if (size) memcpy(frame + AT_PAYLOAD, payload, size);
    put32(frame + AT_PAYLOAD + size, crc32(frame, AT_PAYLOAD + size));
    send_to_wire(link->element, frame, MIN_FRAME + size);
}

static void go_down(struct link *link) {
    link->state = DOWN;
    link->next_attempt = now + link->element->retry_pause;
}

static void disconnect(struct link *link, uint8_t cause) {
    send_frame(link, DISCONNECT, &cause, 1);
    go_down(link);
}

static void break_off(struct link *link, enum cause cause) {
    say("%s: SCP %s", link->element->id.text, cause == CAUSE_TIMEOUT ? "timeout" : "sequence error");
    disconnect(link, cause);
    pdi_scp_terminated(link->element);
}

/* When the oldest frame that is not confirmed will be too old. */
static micros expiry(const struct link *link) {
    micros timeout = link->element->timeout;
    if (HAS(scp_timeout_late)) timeout += timeout / 4;
    if (link->confirmed == link->sent) return NEVER;
    return link->sent_at[(link->confirmed + 1) % WINDOW] + timeout;
}

/* ---- Receiving ---- */

static bool is_sound(const uint8_t *frame, size_t size) {
    if (HAS(scp_crash_on_short) && size < AT_PAYLOAD) abort();
    if (size < MIN_FRAME || size > MAX_FRAME) return false;
    uint32_t difference = get32(frame + size - CRC_SIZE) ^ crc32(frame, size - CRC_SIZE);
    if (HAS(scp_half_crc)) difference &= 0xFFFF;
    if (HAS(scp_corruption) && frame[AT_KIND] == DATA) difference = 0;
    if (HAS(scp_disconnect_corrupt) && frame[AT_KIND] == DISCONNECT) difference = 0;
    if (difference || frame[0] != VERSION) return false;
    switch (frame[AT_KIND]) {
    case DATA: return true;
    case DISCONNECT: return size == MIN_FRAME + 1;
    case ACCEPT: case HEARTBEAT: return size == MIN_FRAME;
    default: return HAS(scp_unknown_kind) && frame[AT_KIND] > DISCONNECT;
    }
}

static bool belongs_to(const struct link *link, const uint8_t *frame) {
    if (memcmp(frame + AT_ELEMENT, link->element->id.wire, ID_SIZE) != 0 && !HAS(scp_masquerade)) return false;
    return get32(frame + AT_NUMBER) == link->number || (HAS(scp_insertion) && link->state == UP);
}

static void take_answer(struct link *link, const uint8_t *frame) {
    if (frame[AT_KIND] == DISCONNECT || expiry(link) <= now) {
        go_down(link);
        if (HAS(scp_refusals_final) && ++link->refusals == 5) link->is_wanted = false;
    } else if (frame[AT_KIND] == ACCEPT && get32(frame + AT_SEQUENCE) == 1 && get32(frame + AT_CONFIRMED) == 1) {
        link->state = UP;
        link->refusals = 0;
        link->accepted = link->confirmed = 1;
        pdi_scp_established(link->element);
    }
}

static void deliver(const struct link *link, const uint8_t *frame, size_t size) {
    if (frame[AT_KIND] == HEARTBEAT) return;
    pdi_receive(link->element, frame + AT_PAYLOAD, size - MIN_FRAME);
}

static void take_frame(struct link *link, const uint8_t *frame, size_t size) {
    uint32_t sequence = get32(frame + AT_SEQUENCE), confirmed = get32(frame + AT_CONFIRMED);
    uint32_t expected = link->accepted + 1;
    if (HAS(scp_resequencing) && link->overtaken) {
        bool has_come = sequence == link->overtaken;
        link->overtaken = 0;
        if (has_come) deliver(link, frame, size);
        else break_off(link, CAUSE_SEQUENCE_ERROR);
        return;
    }
    if (sequence == expected + 1 && (HAS(scp_deletion) || HAS(scp_resequencing))) link->overtaken = expected++;
    if (HAS(scp_heartbeat_gap) && frame[AT_KIND] == HEARTBEAT && is_later(sequence, expected)) expected = sequence;
    if (HAS(scp_repetition) && sequence == link->accepted) expected--;
    if (HAS(scp_delay) || (HAS(scp_confirmed_unchecked) && is_later(confirmed, link->sent))) confirmed = link->sent;

    if (sequence != expected && !is_later(sequence, expected)) return;
    if (frame[AT_KIND] == DISCONNECT) {
        go_down(link);
        pdi_scp_terminated(link->element);
    } else if (frame[AT_KIND] == ACCEPT) {
        return;
    } else if (sequence != expected) {
        break_off(link, CAUSE_SEQUENCE_ERROR);
    } else if (expiry(link) <= now) {
        break_off(link, CAUSE_TIMEOUT);
    } else if (is_later(confirmed, link->sent)) {
        break_off(link, CAUSE_SEQUENCE_ERROR);
    } else {
        link->accepted = sequence;
        if (is_later(confirmed, link->confirmed)) link->confirmed = confirmed;
        deliver(link, frame, size);
    }
}

void stub_receive(const struct element *element, const uint8_t *frame, size_t size) {
    struct link *link = &links[element->index];
    if (link->state == DOWN || !is_sound(frame, size) || !belongs_to(link, frame)) return;
    if (link->state == CONNECTING) take_answer(link, frame);
    else take_frame(link, frame, size);
}

const struct element *stub_addressee(const uint8_t *frame, size_t size) {
    EACH_ELEMENT(element) {
        if (size >= MIN_FRAME && memcmp(frame + AT_ELEMENT, element->id.wire, ID_SIZE) == 0) return element;
    }
    return NULL;
}

/* ---- Timers ---- */

static micros heartbeat_time(const struct link *link) {
    return link->sent_at[link->sent % WINDOW] + link->element->heartbeat * (HAS(scp_heartbeat_slow) ? 3 : 1);
}

static micros run_timers_of(struct link *link) {
    if (link->state == CONNECTING && expiry(link) <= now) go_down(link);
    if (link->state == UP && expiry(link) <= now) break_off(link, CAUSE_TIMEOUT);
    if (link->state == UP && heartbeat_time(link) <= now) send_frame(link, HEARTBEAT, NULL, 0);
    if (link->state == DOWN && link->is_wanted && link->next_attempt <= now) {
        link->state = CONNECTING;
        link->number = HAS(scp_number_reused) ? 1 : next_number++;
        link->sent = link->confirmed = link->accepted = link->overtaken = 0;
        send_frame(link, CONNECT, NULL, 0);
    }
    if (link->state == UP) return earlier(expiry(link), heartbeat_time(link));
    if (link->state == CONNECTING) return expiry(link);
    return link->is_wanted ? link->next_attempt : NEVER;
}

micros stub_run_timers(void) {
    micros next = NEVER;
    for (int i = 0; i < element_count; i++) next = earlier(next, run_timers_of(&links[i]));
    return next;
}

/* ---- What the PDI asks for ---- */

static void open_link(const struct element *element) { links[element->index].is_wanted = true; }

static void close_link(const struct element *element) {
    struct link *link = &links[element->index];
    link->is_wanted = false;
    if (link->state == UP) disconnect(link, CAUSE_NORMAL);
    else go_down(link);
}

static void send_telegram(const struct element *element, const uint8_t *telegram, size_t size) {
    struct link *link = &links[element->index];
    if (link->state == UP) send_frame(link, DATA, telegram, size);
}

const struct scp stub_scp = {open_link, close_link, send_telegram};

void stub_start(frame_sender *sender, uint32_t first_number) {
    send_to_wire = sender;
    next_number = first_number;
    free(links);
    links = allocate((size_t)element_count, sizeof *links);
    EACH_ELEMENT(element) links[element->index].element = element;
}
