#include "pdi.h"

#include <stdlib.h>
#include <string.h>

#include "control.h"
#include "defects.h"

/* IMPERMISSIBLE_NO_SCP is IMPERMISSIBLE without `has_scp`. */
enum state {
    REQUESTED_NO_SCP, WAITING_FOR_VERSION_CHECK, WAITING_FOR_INITIALISATION, RECEIVING_STATUS, ESTABLISHED,
    SUSPENDED, IMPERMISSIBLE
};

struct connection {
    const struct element *element;
    enum state state;
    bool has_scp;
    int version_index;
    micros deadline;
    int *reported; /* how often each item of the status report has come */
    /* Only defects depend on these. */
    int scp_connections, establishments, severe_errors, releases, resets, status_messages;
    bool has_stored_reset;
};

static const char *const reason_names[] = {
    "no error", "protocol error", "formal telegram error", "content telegram error", "normal close",
    "other version required", "timeout",
};

static const struct scp *scp;
static struct connection *connections;

static const char *name(const struct connection *c) { return c->element->id.text; }

static struct connection *neighbour(const struct connection *c) {
    return &connections[(c->element->index + 1) % element_count];
}

static bool is_establishing(const struct connection *c) {
    return c->state >= WAITING_FOR_VERSION_CHECK && c->state <= RECEIVING_STATUS;
}

static bool is_active(const struct connection *c) { return is_establishing(c) || c->state == ESTABLISHED; }

static void send_plain(const struct connection *c, unsigned type) {
    pdi_send(c->element, &c->element->technical_id, type, NULL, 0);
}

static void send_byte(const struct connection *c, unsigned type, uint8_t value) {
    pdi_send(c->element, &c->element->technical_id, type, &value, 1);
}

static void rest_in(struct connection *c, enum state state) {
    c->state = state;
    c->deadline = NEVER;
}

static void forget_report(struct connection *c) {
    memset(c->reported, 0, (size_t)c->element->report_size * sizeof *c->reported);
}

/* ---- Beginning and ending an attempt ---- */

static void start_timer(struct connection *c) {
    micros duration = c->element->tmax_pdi_connection;
    if (HAS(timer_late)) duration += duration * 3 / 100;
    if (HAS(timer_early)) duration -= duration * 3 / 100;
    c->deadline = now + duration;
    if (HAS(deadline_wraps) && (uint32_t)c->deadline < now) c->deadline = now + 1000;
    if (HAS(timer_across_wrap) && c->deadline >> 32 != now >> 32) c->deadline = NEVER;
}

static void establish(struct connection *c) {
    c->state = WAITING_FOR_VERSION_CHECK;
    start_timer(c);
    uint8_t version = c->element->versions[c->version_index];
    send_byte(c, CD_PDI_VERSION_CHECK, HAS(version_lost_by_reset) && c->resets ? 0 : version);
}

static void suspend(struct connection *c, const char *why) {
    say("%s: suspended: %s", name(c), why);
    c->state = SUSPENDED;
    if (!HAS(timer_runs_suspended)) c->deadline = NEVER;
    c->version_index = 0;
}

static void become_impermissible(struct connection *c) {
    say("%s: impermissible until it is reset", name(c));
    if (HAS(one_impermissible)) {
        EACH_ELEMENT(other) pdi_reset_severe_error(other);
    }
    c->state = IMPERMISSIBLE;
    if (!HAS(timer_runs_impermissible)) c->deadline = NEVER;
    c->version_index = 0;
    if (HAS(reset_by_itself)) c->deadline = now + 60 * SECOND;
    if (HAS(reset_stored) && c->has_stored_reset) pdi_reset_severe_error(c->element);
}

/* Baseline 3 has no Cd_Close_PDI: it ends the SCP connection. */
static void terminate_scp(struct connection *c, bool is_final) {
    scp->close(c->element);
    c->has_scp = false;
    if (is_final) {
        become_impermissible(c);
        return;
    }
    rest_in(c, REQUESTED_NO_SCP);
    scp->open(c->element);
}

static void close_and_retry(struct connection *c, enum reason reason) {
    say("%s: closed: %s", name(c), reason_names[reason]);
    if (c->element->baseline == 3) {
        terminate_scp(c, false);
        return;
    }
    send_byte(c, CD_CLOSE_PDI, reason);
    establish(c);
}

static void raise_error(struct connection *c, enum reason error, const char *problem) {
    say("%s: %s: %s", name(c), reason_names[error], problem);
    c->severe_errors++;
    if (c->element->baseline == 3) {
        bool is_final = error != PROTOCOL_ERROR || HAS(b3_protocol_error_final);
        if (HAS(b3_telegram_error_retried) && error == CONTENT_ERROR) is_final = false;
        terminate_scp(c, is_final);
        return;
    }
    if (HAS(content_as_formal) && error == CONTENT_ERROR) error = FORMAL_ERROR;
    if (!(HAS(second_error_silent) && c->severe_errors > 1)) send_byte(c, CD_CLOSE_PDI, error);
    become_impermissible(c);
    if (HAS(error_closes_neighbour) && neighbour(c)->state == ESTABLISHED) {
        close_and_retry(neighbour(c), NORMAL_CLOSE);
    }
}

/* ---- The version check ---- */

static bool is_css_of(const struct element *element, const uint8_t *css, size_t size) {
    if (size != element->css_size && !(HAS(css_prefix) && size > element->css_size)) return false;
    for (size_t i = 0; i < element->css_size; i++) {
        uint8_t difference = css[i] ^ element->css[i];
        if (HAS(css_byte_skipped) && i == 9) difference = 0;
        if (HAS(css_seven_bits) && i == 11) difference &= 0x7F;
        if (difference) return false;
        if (HAS(css_as_string) && css[i] == 0) break;
    }
    return true;
}

static bool accepts_css(const struct connection *c, const uint8_t *css, size_t size) {
    if (!c->element->css_used || (HAS(css_checked_once) && c->establishments)) return true;
    if (HAS(css_of_any_element)) {
        EACH_ELEMENT(other) {
            if (is_css_of(other, css, size)) return true;
        }
    }
    return is_css_of(c->element, css, size);
}

static void refuse_mismatch(struct connection *c, const char *why) {
    if (c->element->baseline == 3) {
        say("%s: closed: %s", name(c), why);
        terminate_scp(c, false);
        return;
    }
    if (!(HAS(second_release_missed) && c->releases++)) send_plain(c, CD_RELEASE_PDI_FOR_MAINTENANCE);
    suspend(c, why);
}

static void request_initialisation(struct connection *c) {
    c->state = WAITING_FOR_INITIALISATION;
    send_plain(c, CD_INITIALISATION_REQUEST);
    if (HAS(early_status_counted)) forget_report(c);
    control_version_checked(c->element);
}

static void check_version(struct connection *c, const uint8_t *payload) {
    if (reading == STRICT && payload[0] == MATCH && payload[1] != c->element->versions[c->version_index]) {
        raise_error(c, CONTENT_ERROR, "a match with another version");
    } else if (payload[0] != NO_MATCH) {
        if (accepts_css(c, payload + 3, payload[2])) request_initialisation(c);
        else if (HAS(b3_mismatch_stays)) rest_in(c, SUSPENDED);
        else refuse_mismatch(c, "another CSS");
    } else if (HAS(version_checked_once) && c->establishments) {
        request_initialisation(c);
    } else if (c->element->baseline == 4 && c->version_index + 1 < c->element->version_count) {
        c->version_index++;
        close_and_retry(c, OTHER_VERSION_REQUIRED);
    } else {
        refuse_mismatch(c, "another PDI version");
    }
}

/* ---- The status report (E32) ---- */

static void start_report(struct connection *c) {
    c->state = RECEIVING_STATUS;
    if (!HAS(report_remembered) && !HAS(early_status_counted)) forget_report(c);
    if (HAS(report_shared)) {
        EACH_ELEMENT(other) forget_report(&connections[other->index]);
    }
    if (HAS(timer_stops_early)) c->deadline = NEVER;
    if (HAS(aspect_too_early) && c->establishments && c->element->interface == SCI_LS) {
        control_established(c->element);
    }
}

static bool is_report_complete(const struct connection *c) {
    const struct element *element = c->element;
    int needed = element->report_size, messages = 0, missing = 0;
    if (HAS(last_section_optional) && element->interface == SCI_TDS) needed--;
    if (HAS(luminosity_optional) && element->interface == SCI_LS) needed--;
    for (int i = 0; i < needed; i++) {
        messages += c->reported[i];
        if (!c->reported[i] || (HAS(repeated_status_refused) && c->reported[i] > 1)) missing++;
    }
    if (HAS(report_counted)) return messages >= needed;
    return missing == 0;
}

static void complete_report(struct connection *c) {
    if (!is_report_complete(c)) {
        raise_error(c, PROTOCOL_ERROR, "incomplete status report");
        return;
    }
    say("%s: established", name(c));
    rest_in(c, ESTABLISHED);
    c->establishments++;
    if (HAS(timer_shared)) {
        EACH_ELEMENT(other) connections[other->index].deadline = NEVER;
    }
    if (HAS(closes_when_idle)) c->deadline = now + 600 * SECOND;
    control_established(c->element);
}

/* ---- Telegrams that are sound ---- */

static void take_status(struct connection *c, const struct message *message) {
    bool is_in_report = c->state == RECEIVING_STATUS;
    if (HAS(early_status_counted) && c->state == WAITING_FOR_INITIALISATION) is_in_report = true;
    if (!is_in_report && c->state != ESTABLISHED) {
        /* It is left over from an attempt that was given up, or comes at an improper instant (Eu.Gen.3727). */
        if (reading == STRICT) raise_error(c, PROTOCOL_ERROR, "status before the status report");
        return;
    }
    if (HAS(message_count_overflows) && ++c->status_messages == 256) {
        raise_error(c, PROTOCOL_ERROR, "message count out of order");
        return;
    }
    if (is_in_report) {
        for (int i = 0; i < c->element->report_size; i++) {
            const struct status_item *item = &c->element->report[i];
            if (item->type == message->type && item->sender == message->sender) c->reported[i]++;
        }
        if (HAS(timer_restarted)) start_timer(c);
    } else if (HAS(closes_when_idle)) {
        c->deadline = now + 600 * SECOND;
    }
    control_status(c->element, message);
}

static bool is_ignored(const struct connection *c, unsigned type) {
    if (HAS(unavailable_ignored) && type == MSG_PDI_NOT_AVAILABLE) return c->state == RECEIVING_STATUS;
    if (HAS(completion_repeated) && type == MSG_INITIALISATION_COMPLETED) return c->state == ESTABLISHED;
    if (type != MSG_PDI_AVAILABLE) return false;
    return is_establishing(c) /* E7 */ || reading == LENIENT || HAS(b3_takes_baseline_4);
}

static void take_generic(struct connection *c, const struct message *message) {
    unsigned type = message->type;
    if (is_ignored(c, type)) return;
    if (type == MSG_PDI_VERSION_CHECK && c->state == WAITING_FOR_VERSION_CHECK) {
        check_version(c, message->payload);
    } else if (type == MSG_START_INITIALISATION && c->state == WAITING_FOR_INITIALISATION) {
        start_report(c);
    } else if (type == MSG_INITIALISATION_COMPLETED && c->state == RECEIVING_STATUS) {
        complete_report(c);
    } else if (type == MSG_PDI_NOT_AVAILABLE) {
        suspend(c, "the element is not available");
    } else if (type == MSG_RESET_PDI) {
        say("%s: the element has reset the connection, reason %d", name(c), message->payload[0]);
        become_impermissible(c);
    } else {
        raise_error(c, PROTOCOL_ERROR, "telegram out of order");
    }
}

static void take_while_suspended(struct connection *c, enum reason error, const struct message *message) {
    if (HAS(error_while_suspended) && error) raise_error(c, error, message->problem);
    if (message->type != MSG_PDI_AVAILABLE || (error && !HAS(bad_available_accepted))) return;
    establish(c);
    if (HAS(available_wakes_all)) {
        for (struct connection *other = connections; other < connections + element_count; other++) {
            if (other->state == SUSPENDED) establish(other);
        }
    }
}

/* ---- Inputs ---- */

void pdi_start(const struct scp *below) {
    scp = below;
    if (!connections) connections = allocate((size_t)element_count, sizeof *connections);
    control_start();
    EACH_ELEMENT(element) {
        struct connection *c = &connections[element->index];
        free(c->reported);
        *c = (struct connection){.element = element, .state = REQUESTED_NO_SCP, .deadline = NEVER};
        c->reported = allocate((size_t)element->report_size, sizeof *c->reported);
        scp->open(element);
    }
}

void pdi_scp_established(const struct element *element) {
    struct connection *c = &connections[element->index];
    micros old_deadline = c->deadline;
    c->has_scp = true;
    if (HAS(connections_leak) && ++c->scp_connections > 16) return;
    if (c->state != REQUESTED_NO_SCP) return;
    establish(c);
    if (HAS(timer_outlives_connection) && old_deadline != NEVER) c->deadline = old_deadline;
}

void pdi_scp_terminated(const struct element *element) {
    struct connection *c = &connections[element->index];
    if (!c->has_scp) return;
    say("%s: SCP connection lost", name(c));
    c->has_scp = false;
    c->version_index = 0;
    if (c->state == IMPERMISSIBLE && !HAS(severe_error_forgotten)) return;
    if (c->state == SUSPENDED && HAS(suspension_remembered)) return;
    if (HAS(gives_up_in_handshake) && is_establishing(c)) scp->close(element);
    c->state = REQUESTED_NO_SCP;
    if (!HAS(timer_outlives_connection)) c->deadline = NEVER;
    if (HAS(loss_restarts_neighbour) && neighbour(c)->state == ESTABLISHED) establish(neighbour(c));
}

void pdi_receive(const struct element *element, const uint8_t *telegram, size_t size) {
    struct connection *c = &connections[element->index];
    struct message message = {0};
    enum reason error = telegram_check(element, telegram, size, c->state == ESTABLISHED, &message);
    if (c->state == SUSPENDED) {
        take_while_suspended(c, error, &message);
    } else if (HAS(unavailable_ends_error) && !error && message.type == MSG_PDI_NOT_AVAILABLE) {
        suspend(c, "the element is not available");
    } else if (is_active(c)) {
        if (error) raise_error(c, error, message.problem);
        else if (message.is_generic) take_generic(c, &message);
        else take_status(c, &message);
    }
}

void pdi_reset_severe_error(const struct element *element) {
    struct connection *c = &connections[element->index];
    if (HAS(reset_when_established) && c->state == ESTABLISHED) establish(c);
    if (HAS(reset_when_suspended) && c->state == SUSPENDED) establish(c);
    c->has_stored_reset = c->state != IMPERMISSIBLE;
    if (c->state != IMPERMISSIBLE) return;
    if (HAS(reset_needs_scp) && !c->has_scp) return;
    if (c->resets++ && HAS(reset_works_once)) return;
    say("%s: reset", name(c));
    if (c->has_scp) {
        establish(c);
        return;
    }
    rest_in(c, REQUESTED_NO_SCP);
    if (element->baseline == 3 && !HAS(b3_reset_lost)) scp->open(element);
}

static void time_out(struct connection *c) {
    c->deadline = NEVER;
    if (is_establishing(c) || (c->has_scp && (HAS(timer_runs_suspended) || HAS(timer_runs_impermissible)))) {
        close_and_retry(c, HAS(timeout_as_normal) ? NORMAL_CLOSE : TIMEOUT);
        if (HAS(second_timeout_missed)) c->deadline = NEVER;
    } else if (HAS(closes_when_idle) && c->state == ESTABLISHED) {
        close_and_retry(c, NORMAL_CLOSE);
    } else if (HAS(reset_by_itself)) {
        pdi_reset_severe_error(c->element);
    }
}

micros pdi_run_timers(void) {
    micros next = NEVER;
    for (struct connection *c = connections; c < connections + element_count; c++) {
        if (c->deadline <= now) time_out(c);
        next = earlier(next, c->deadline);
    }
    return next;
}

bool pdi_is_established(const struct element *element) { return connections[element->index].state == ESTABLISHED; }

bool pdi_is_establishing(const struct element *element) { return is_establishing(&connections[element->index]); }

void pdi_send(const struct element *element, const struct identifier *receiver, unsigned type,
              const uint8_t *payload, size_t size) {
    uint8_t telegram[MAX_TELEGRAM];
    scp->send(element, telegram, telegram_build(telegram, element, receiver, type, payload, size));
}
