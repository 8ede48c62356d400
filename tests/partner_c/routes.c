/* The life of a route.
 *
 * A request is accepted if the track is vacant and nothing that the route needs is locked against it. That locks
 * the path, the overlap and the flanks at once. Then points are thrown and crossings closed, and the signal clears
 * when all is proved. It stays clear only as long as all is proved.
 *
 * From the first clearing on, a driver may have seen the signal, so the locks no longer depend on its aspect.
 * They end in one of two ways. A train releases each section by leaving it for the next, and the overlap by time.
 * A cancellation releases all: at once if no train can be near, or else after the release time.
 *
 * Routes are supervised after every report, so that no short occupation is missed. Commands are sent only by
 * routes_run, when all input has been read. */
#include "routes.h"

#include <stdlib.h>
#include <string.h>

#include "route_defects.h"
#include "route_table.h"

/* Neighbouring sections may report on different connections, and so out of order by this much. */
#define SKEW_TIME SECOND

struct passage {
    bool was_occupied;
    bool is_left; /* the train has gone on into the next section */
    micros vacant_since;
};

struct state {
    bool is_stored, is_locked, holds_overlap;
    bool wants_to_clear, is_clear, was_cleared;
    bool is_entered, is_replacement_delayed, is_cancelled;
    int passed; /* how many sections the train has left behind */
    micros release_at; /* after a cancellation; NEVER until the signal has answered */
    micros overlap_release_at, replace_at;
    struct passage *passages; /* for each section */
    bool *is_thrown;          /* for each point */
    /* Only defects depend on these. */
    int clearings, trains;
    bool is_stuck_clear, has_lain_right;
    unsigned overlooked; /* a bit for each section */
    micros entered_at, failed_at;
};

static struct state *states;

static struct state *state_of(const struct route *route) { return &states[route->index]; }

/* ---- What a route holds ---- */

/* The number of sections, from the first on, that are no longer locked. */
static int released(const struct route *route) {
    const struct state *s = state_of(route);
    if (!s->is_locked) return route->sections.count;
    if (SEEDED(release_one_early) && s->is_entered) {
        for (int i = route->sections.count - 2; i >= 0; i--) {
            if (s->passages[i].was_occupied) return i + 2;
        }
    }
    return STYLE(whole_release) ? 0 : s->passed;
}

/* Whether the route still holds a point or a crossing of its path. */
static bool holds_in_path(const struct route *route, const struct object *object) {
    int last = -1;
    for (int i = 0; i < object->sections.count; i++) {
        int index = index_in(route->sections, object->sections.at[i]);
        if (index > last) last = index;
    }
    return state_of(route)->is_locked && (last < 0 || last >= released(route));
}

/* The table does not say which part of the path a flank element protects, so it is held to the end. */
static bool holds_flanks(const struct route *route) {
    return state_of(route)->is_locked && !(SEEDED(flank_released_at_entry) && state_of(route)->is_entered);
}

static bool holds_point(const struct route *route, const struct route_point *each) {
    if (each->role == IN_OVERLAP) return state_of(route)->holds_overlap;
    if (each->role == IN_FLANK) return holds_flanks(route);
    return holds_in_path(route, each->point);
}

static bool locks_against(const struct route *route, const struct object *point, int position) {
    EACH_POINT(each, route) {
        if (each->point == point && each->position != position && holds_point(route, each)) return true;
    }
    return false;
}

static bool share(struct objects some, int from, struct objects others) {
    for (int i = from; i < some.count; i++) {
        if (index_in(others, some.at[i]) >= 0) return true;
    }
    return false;
}

static bool continues(const struct route *route, const struct route *in_rear) {
    return strcmp(route->entry, in_rear->exit) == 0;
}

static bool is_conflict_overlooked(const struct route *held, const struct route *wanted) {
    bool is_opposing = strcmp(held->entry, wanted->entry) != 0;
    for (int turn = 0; turn < 2; turn++) {
        const struct route *a = turn ? held : wanted, *b = turn ? wanted : held;
        if (SEEDED(head_on_conflict_missing) && route_is(a, "A", "N1") && route_is(b, "F", "P1")) return true;
        if (SEEDED(departure_conflict_missing) && route_is(a, "A", "N2") && route_is(b, "P2", NULL)) return true;
    }
    if (SEEDED(conflict_one_way)) return route_is(wanted, "A", "N2") && route_is(held, "F", "P2");
    if (SEEDED(conflict_only_when_clear)) return is_opposing && !state_of(held)->was_cleared;
    return SEEDED(opposing_route_after_entry) && is_opposing && state_of(held)->is_entered;
}

static bool excludes(const struct route *held, const struct route *wanted) {
    const struct state *s = state_of(held);
    EACH_POINT(each, wanted) {
        if (locks_against(held, each->point, each->position)) return true;
    }
    if (is_conflict_overlooked(held, wanted)) return false;
    /* The list knows nothing of sectional release, so it applies only until that begins. */
    if (s->is_locked && !released(held)) {
        if (lists_conflict(held, wanted) || lists_conflict(wanted, held) || held->signal == wanted->signal) return true;
        if (index_in(wanted->flank_signals, held->signal) >= 0) return true;
    }
    if (holds_flanks(held) && index_in(held->flank_signals, wanted->signal) >= 0) return true;
    if (s->holds_overlap && !continues(wanted, held) && share(held->overlap, 0, wanted->sections)) return true;
    if (!continues(held, wanted) && share(held->sections, released(held), wanted->overlap)) return true;
    if (holds_flanks(held) && share(held->flank_sections, 0, wanted->sections)) return true;
    if (share(held->sections, released(held), wanted->flank_sections)) return true;
    return share(held->sections, released(held), wanted->sections);
}

/* ---- Proving ---- */

static bool is_section_overlooked(const struct route *route, int i) {
    const struct state *s = state_of(route);
    if (SEEDED(middle_section_missing)) return route_is(route, "N2", NULL) && i == 1;
    if (SEEDED(second_use_unproved)) return s->clearings > s->is_clear && i == route->sections.count - 1;
    if (SEEDED(sections_not_reproved)) return s->is_clear && i > 0;
    return SEEDED(sections_proved_at_request) && s->is_locked && (s->overlooked >> i % 32 & 1);
}

static bool is_path_vacant(const struct route *route, int from) {
    for (int i = from; i < route->sections.count; i++) {
        if (!is_vacant(route->sections.at[i]) && !is_section_overlooked(route, i)) return false;
    }
    return true;
}

static bool is_point_overlooked(const struct route *route, const struct route_point *each) {
    const struct state *s = state_of(route);
    if (each->role == IN_OVERLAP) {
        return SEEDED(overlap_points_unproved) || (SEEDED(overlap_not_reproved) && s->is_clear);
    }
    if (each->role == IN_FLANK) return SEEDED(flank_points_unproved) || (SEEDED(flank_not_reproved) && s->is_clear);
    if (SEEDED(only_first_point_proved)) return each != route->points;
    if (!s->is_clear) return SEEDED(unlocked_while_setting) && s->has_lain_right;
    if (SEEDED(any_end_position) && each->point->report != UNINTENDED_POSITION) {
        return is_connected(each->point) && each->point->report != NO_END_POSITION;
    }
    if (SEEDED(unproved_after_reconnection)) return each->point->establishments > 1 && is_connected(each->point);
    return SEEDED(points_not_reproved) || (SEEDED(westbound_not_reproved) && route_is(route, "P2", NULL));
}

static bool are_points_proved(const struct route *route) {
    EACH_POINT(each, route) {
        if (!lies(each->point, each->position) && !is_point_overlooked(route, each)) return false;
    }
    return true;
}

static bool are_crossings_proved(const struct route *route) {
    if (SEEDED(crossing_not_reproved) && state_of(route)->is_clear) return true;
    for (int i = 0; i < route->crossings.count; i++) {
        if (!is_protected(route->crossings.at[i])) return false;
    }
    return true;
}

static bool is_overlap_vacant(const struct route *route) {
    if (SEEDED(overlap_sections_unproved) || (SEEDED(overlap_not_reproved) && state_of(route)->is_clear)) return true;
    return are_vacant(route->overlap);
}

static bool are_flanks_quiet(const struct route *route) {
    if (SEEDED(flank_not_reproved) && state_of(route)->is_clear) return true;
    for (int i = 0; i < route->flank_signals.count; i++) {
        if (!shows_stop(route->flank_signals.at[i]) && !SEEDED(flank_signals_unproved)) return false;
    }
    return are_vacant(route->flank_sections) || SEEDED(flank_sections_unproved);
}

/* All conditions of the signal, but for the sections before `first_section`. */
static bool is_proved(const struct route *route, int first_section) {
    return is_connected(route->signal) && is_path_vacant(route, first_section) && are_points_proved(route) &&
           are_crossings_proved(route) && is_overlap_vacant(route) && are_flanks_quiet(route);
}

/* ---- Release ---- */

static void release_path(const struct route *route) {
    struct state *s = state_of(route);
    if (SEEDED(never_released) && s->was_cleared) return;
    say("route %s %s: released", route->entry, route->exit);
    s->is_locked = s->wants_to_clear = s->is_clear = s->was_cleared = s->is_entered = s->is_cancelled = false;
}

static void release_all(const struct route *route) {
    release_path(route);
    state_of(route)->holds_overlap = false;
}

/* Whether a point or a crossing of the path lies in this section. */
static bool has_movable_parts(const struct route *route, const struct object *section) {
    EACH_POINT(each, route) {
        if (each->role == IN_PATH && index_in(each->point->sections, section) >= 0) return true;
    }
    for (int i = 0; i < route->crossings.count; i++) {
        if (index_in(route->crossings.at[i]->sections, section) >= 0) return true;
    }
    return false;
}

static void note_entry(const struct route *route) {
    struct state *s = state_of(route);
    s->is_entered = true;
    s->wants_to_clear = false;
    s->is_replacement_delayed = STYLE(delayed_replacement) && route->sections.count > 1 && route->approach.count &&
                                is_occupied(route->approach.at[0]);
    s->entered_at = now;
    s->trains++;
    if (SEEDED(overlap_released_at_entry)) s->holds_overlap = false;
}

static void note_passage(const struct route *route, int i) {
    struct passage *passage = &state_of(route)->passages[i];
    const struct object *section = route->sections.at[i];
    bool is_last = i == route->sections.count - 1;
    if (is_occupied(section) && (i == 0 || passage[-1].was_occupied)) passage->was_occupied = true;
    if (!passage->was_occupied || passage->is_left) return;
    if (!is_vacant(section)) passage->vacant_since = NEVER;
    else passage->vacant_since = earlier(passage->vacant_since, now);

    if (is_last && !has_movable_parts(route, section)) {
        /* The train may stay here, and then its own occupation keeps other routes out. */
        passage->is_left = i > 0 || are_vacant(route->approach);
    } else if (is_vacant(section)) {
        bool has_gone_on = is_last || is_occupied(route->sections.at[i + 1]) || SEEDED(release_on_flicker);
        passage->is_left = has_gone_on && now - passage->vacant_since <= SKEW_TIME;
    }
}

static bool is_never_replaced(const struct route *route) {
    if (SEEDED(one_signal_not_replaced)) return route_is(route, "P2", NULL);
    return SEEDED(no_replacement) || (SEEDED(second_train_not_replaced) && state_of(route)->trains > 1);
}

static void follow_train(const struct route *route) {
    struct state *s = state_of(route);
    int count = route->sections.count;
    if (!s->was_cleared || !count) return;
    if (!s->is_entered && is_occupied(route->sections.at[0]) && !is_section_overlooked(route, 0)) note_entry(route);
    if (!s->is_entered) return;
    for (int i = 0; i < count; i++) note_passage(route, i);
    if (s->passages[count - 1].was_occupied && s->overlap_release_at == NEVER && !SEEDED(overlap_never_released)) {
        s->overlap_release_at = now + (SEEDED(overlap_timer_short) ? 2 * SECOND : route->overlap_time);
    }
    /* A signal that has not gone to stop could let a second train in. */
    bool is_open = s->is_clear || shows_proceed(route->signal);
    if (is_open && !SEEDED(late_replacement) && !SEEDED(reclears_behind_train)) return;
    if (SEEDED(not_released_by_train) && route_is(route, "F", "P2")) return;
    while (s->passed < count && s->passages[s->passed].is_left) s->passed++;
    if (s->passed == count && SEEDED(reclears_behind_train) && !are_vacant(route->sections)) return;
    if (s->passed == count) release_path(route);
    else if (SEEDED(release_at_entry) || (SEEDED(release_after_first_section) && s->passed)) release_path(route);
    else if (SEEDED(release_by_time) && has_come(s->entered_at + 10 * SECOND)) release_path(route);
}

/* A train on the route in rear counts too, since the approach section may be shorter than its braking distance. */
static bool may_train_be_near(const struct route *route) {
    if (SEEDED(cancel_frees_at_once) || (SEEDED(exit_not_approach_locked) && route_is(route, "N1", NULL))) {
        return state_of(route)->is_entered;
    }
    EACH_ROUTE(other) {
        if (continues(route, other) && state_of(other)->is_entered) return true;
    }
    if (STYLE(always_timed) || state_of(route)->is_entered || !route->approach.count) return true;
    return !are_vacant(route->approach) || !are_vacant(route->sections);
}

/* Whether a train in the route would find nothing ahead of it that a release could move. */
static bool is_rest_of_path_vacant(const struct route *route) {
    for (int i = state_of(route)->passed; i < route->sections.count; i++) {
        const struct object *section = route->sections.at[i];
        if (!is_vacant(section) && (i < route->sections.count - 1 || has_movable_parts(route, section))) return false;
    }
    return true;
}

static micros approach_locking_time(void) {
    if (SEEDED(short_approach_timer)) return 3 * SECOND;
    if (SEEDED(cancel_never_frees)) return 365 * 24 * 3600 * SECOND;
    if (STYLE(always_timed) && release_time < 120 * SECOND) return 120 * SECOND;
    return release_time;
}

static void follow_cancellation(const struct route *route) {
    struct state *s = state_of(route);
    if (s->release_at == NEVER) {
        /* The answer to a proceed may still be on its way, and the stop that stands would then be an old one. */
        if (!has_come(route->signal->doubted_until)) return;
        if (shows_proceed(route->signal) && !s->is_stuck_clear) return;
        bool is_timed = may_train_be_near(route) || !is_connected(route->signal);
        s->release_at = now;
        if (is_timed) {
            say("route %s %s: approach locked", route->entry, route->exit);
            s->release_at += approach_locking_time();
        }
    }
    if (!has_come(s->release_at) || !is_rest_of_path_vacant(route)) return;
    if (SEEDED(proceed_until_timer)) s->is_stuck_clear = false;
    /* A train that has run in meanwhile keeps the overlap for its own time. */
    if (s->overlap_release_at == NEVER) release_all(route);
    else release_path(route);
}

/* ---- Supervision ---- */

static bool may_stay_clear(const struct route *route) {
    struct state *s = state_of(route);
    if (s->is_entered) {
        if (is_never_replaced(route) || SEEDED(late_replacement)) return true;
        if (SEEDED(reclears_behind_train) && s->passed) return true;
        if (!s->is_replacement_delayed) return false;
        /* A train that stops short of the second section must not leave the signal clear behind it. */
        if (!is_occupied(route->approach.at[0])) s->replace_at = earlier(s->replace_at, now + 10 * SECOND);
        return !has_come(s->replace_at) && is_occupied(route->sections.at[0]) && is_proved(route, 1);
    }
    if (is_proved(route, 0)) {
        s->failed_at = NEVER;
        return true;
    }
    if (SEEDED(reclears_unproved) && s->failed_at == 0) return true;
    s->failed_at = earlier(s->failed_at, now);
    if (SEEDED(slow_reaction) && !has_come(s->failed_at + 4 * SECOND)) return true;
    return SEEDED(proved_only_at_clearing) && is_connected(route->signal);
}

static void put_to_stop(const struct route *route) {
    struct state *s = state_of(route);
    say("route %s %s: %s", route->entry, route->exit, s->is_entered ? "entered" : "a condition has failed");
    s->is_clear = false;
    s->wants_to_clear = STYLE(reclearing) && !s->is_entered;
    if (SEEDED(failure_frees) && !s->is_entered) release_all(route);
}

static void supervise(const struct route *route) {
    struct state *s = state_of(route);
    if (s->is_locked) follow_train(route);
    if (s->is_clear && !may_stay_clear(route)) put_to_stop(route);
    if (s->is_cancelled) follow_cancellation(route);
    if (s->holds_overlap && has_come(s->overlap_release_at)) s->holds_overlap = false;
    if (SEEDED(signal_loss_frees) && s->is_locked && !is_connected(route->signal)) release_all(route);
    if (SEEDED(reclears_behind_train) && s->is_entered && s->passed && !s->is_cancelled) s->is_clear = true;
}

static void supervise_all(void) {
    EACH_ROUTE(route) supervise(route);
}

/* ---- Setting ---- */

static bool may_throw(const struct route_point *each) {
    if (!is_connected(each->point)) return false;
    if (SEEDED(flank_point_ignores_section) && each->role == IN_FLANK) return true;
    return is_free_of_vehicles(each->point) || SEEDED(route_throws_under_train);
}

/* Why the route cannot be set now, or NULL. */
static const char *obstacle_to(const struct route *route) {
    const struct state *s = state_of(route);
    if (SEEDED(sets_nothing) || (SEEDED(one_route_refused) && route_is(route, "P2", NULL))) return "it is barred";
    if (SEEDED(never_released) && s->is_entered) return "it is in use";
    if (!is_connected(route->signal)) return "its signal is not established";
    EACH_ROUTE(other) {
        if (other != route && excludes(other, route)) return "another route is locked against it";
    }
    /* To set a route afresh forgets the train in it, so that must have gone. */
    bool may_wait = (STYLE(waits_for_track) || SEEDED(route_throws_under_train)) && !s->was_cleared;
    if (may_wait) return NULL;
    if (!is_path_vacant(route, 0) || !is_overlap_vacant(route)) return "its track is not vacant";
    EACH_POINT(each, route) {
        if (!lies(each->point, each->position) && !may_throw(each)) return "a point cannot be thrown";
    }
    return NULL;
}

static void lock(const struct route *route) {
    struct state *s = state_of(route);
    say("route %s %s: locked", route->entry, route->exit);
    s->is_locked = s->holds_overlap = s->wants_to_clear = true;
    s->is_stored = s->is_entered = s->is_cancelled = s->is_stuck_clear = s->has_lain_right = false;
    s->passed = 0;
    s->overlooked = 0;
    s->overlap_release_at = s->replace_at = s->failed_at = NEVER;
    for (int i = 0; i < route->sections.count; i++) s->passages[i] = (struct passage){.vacant_since = NEVER};
    memset(s->is_thrown, 0, (size_t)route->point_count * sizeof *s->is_thrown);
}

static void throw_points(const struct route *route) {
    struct state *s = state_of(route);
    bool is_in_turn = STYLE(points_in_turn) || SEEDED(late_throw_unchecked);
    EACH_POINT(each, route) {
        bool *is_thrown = &s->is_thrown[each - route->points];
        struct object *point = each->point;
        if (lies(point, each->position)) continue;
        if (!is_connected(point) && !s->was_cleared) *is_thrown = false; /* The command may have been lost. */
        if (*is_thrown && point->has_failed && !s->was_cleared && !is_point_overlooked(route, each)) {
            say("route %s %s: %s has failed", route->entry, route->exit, point->id->text);
            release_all(route);
            return;
        }
        if (!*is_thrown && (may_throw(each) || (SEEDED(late_throw_unchecked) && is_connected(point)))) {
            throw_point(point, each->position);
            *is_thrown = true;
        }
        if (is_in_turn) return;
    }
}

static void clear_signal(const struct route *route) {
    struct state *s = state_of(route);
    if (SEEDED(route_works_once) && s->clearings) return;
    say("route %s %s: cleared", route->entry, route->exit);
    s->is_clear = s->was_cleared = true;
    s->wants_to_clear = false;
    s->clearings++;
    route->signal->doubted_until = now + SECOND;
    /* From now on only a new request moves a point. */
    for (int i = 0; i < route->point_count; i++) s->is_thrown[i] = true;
}

static void go_on_setting(const struct route *route) {
    struct state *s = state_of(route);
    if (s->is_stored && !s->is_clear && !obstacle_to(route)) lock(route);
    if (!s->wants_to_clear) return;
    if (!s->has_lain_right) throw_points(route);
    if (SEEDED(unlocked_while_setting) && are_points_proved(route)) s->has_lain_right = true;
    for (int i = 0; SEEDED(sections_proved_at_request) && !s->was_cleared && i < route->sections.count; i++) {
        if (!is_vacant(route->sections.at[i])) s->overlooked |= 1u << i % 32;
    }
}

/* ---- The operator ---- */

static const struct route *find_route(const char *arguments) {
    if (SEEDED(wrong_exit) && strcmp(arguments, "A N2") == 0) arguments = "A N1";
    EACH_ROUTE(route) {
        const char *exit = after(arguments, route->entry);
        if (exit && exit[0] == ' ' && strcmp(exit + 1, route->exit) == 0) return route;
    }
    return NULL;
}

static void request(const char *arguments) {
    const struct route *route = find_route(arguments);
    if (!route) {
        say("refused: there is no route %s", arguments);
        return;
    }
    struct state *s = state_of(route);
    if (s->is_clear && !s->is_entered) return;
    if (SEEDED(reclears_unproved) && s->was_cleared && !s->is_entered && !s->is_cancelled) {
        clear_signal(route);
        s->failed_at = 0;
        return;
    }
    const char *obstacle = s->is_clear ? "it is in use" : obstacle_to(route);
    if (!obstacle) {
        lock(route);
        return;
    }
    s->is_stored = STYLE(stored_requests);
    say("%s: route %s: %s", s->is_stored ? "stored" : "refused", arguments, obstacle);
}

static bool is_freed_by_defect(const struct state *s) {
    if (SEEDED(cancel_frees_under_train)) return s->is_entered;
    if (SEEDED(failed_signal_not_approach_locked)) return !s->is_clear && !s->is_entered && !s->is_cancelled;
    return SEEDED(second_cancel_frees) && s->is_cancelled && !s->is_entered;
}

static void cancel(const struct route *route) {
    struct state *s = state_of(route);
    s->is_stored = false;
    if (!s->is_locked || (SEEDED(clears_after_cancel) && !s->was_cleared)) return;
    if (!s->was_cleared || is_freed_by_defect(s)) {
        release_all(route);
    } else if (!s->is_cancelled) {
        say("route %s %s: cancelled", route->entry, route->exit);
        s->is_stuck_clear = s->is_clear && (SEEDED(cancel_keeps_proceed) || SEEDED(proceed_until_timer));
        s->is_clear = s->wants_to_clear = false;
        s->is_cancelled = true;
        s->release_at = NEVER;
    }
}

static bool is_lock_overlooked(const struct route *route, const struct route_point *each) {
    const struct state *s = state_of(route);
    if (each->role == IN_OVERLAP) return SEEDED(overlap_points_unlocked);
    if (each->role == IN_FLANK) return SEEDED(flank_points_unlocked);
    if (SEEDED(lock_one_position)) return each->position == LEFT;
    if (SEEDED(unlocked_while_setting)) return !s->was_cleared && s->has_lain_right;
    return SEEDED(single_throw_ignores_lock) || (SEEDED(lock_ends_with_aspect) && s->was_cleared && !s->is_clear);
}

static const char *obstacle_to_throw(const struct object *point) {
    if (!is_connected(point)) return "is not established";
    EACH_ROUTE(route) {
        EACH_POINT(each, route) {
            if (each->point != point || is_lock_overlooked(route, each)) continue;
            if (holds_point(route, each)) return "is locked";
        }
    }
    return is_free_of_vehicles(point) ? NULL : "is not vacant";
}

/* Returns false if the arguments are not a point and a position. */
static bool throw_singly(const char *arguments) {
    EACH_OBJECT(point) {
        const char *word = after(arguments, point->id->text);
        if (point->element->interface != SCI_P || !word) continue;
        if (strcmp(word, " left") != 0 && strcmp(word, " right") != 0) continue;
        int position = strcmp(word, " left") == 0 ? LEFT : RIGHT;
        const char *obstacle = obstacle_to_throw(point);
        if (obstacle) {
            say("refused: %s %s", point->id->text, obstacle);
            if (SEEDED(stored_throw_unchecked)) point->stored_throw = position;
            point->stored_throw_at = now + 10 * SECOND;
        } else {
            say("%s: commanded to the%s", point->id->text, word);
            throw_point(point, position);
        }
        return true;
    }
    return false;
}

/* ---- Commands to the field ---- */

static bool is_signal_clear(const struct object *signal) {
    EACH_ROUTE(route) {
        if (route->signal == signal && state_of(route)->is_clear) return shows_proceed(signal);
    }
    return false;
}

/* NULL for stop. */
static const struct aspect *aspect_for(const struct object *signal) {
    EACH_ROUTE(route) {
        if (route->signal != signal || !(state_of(route)->is_clear || state_of(route)->is_stuck_clear)) continue;
        bool is_exit_at_stop = route->exit_signal && !is_signal_clear(route->exit_signal);
        return STYLE(caution) && route->caution && is_exit_at_stop ? route->caution : route->aspect;
    }
    return NULL;
}

static bool needs_crossing(const struct route *route, const struct object *crossing) {
    const struct state *s = state_of(route);
    if (index_in(route->crossings, crossing) < 0 || !holds_in_path(route, crossing)) return false;
    if (SEEDED(crossing_opens_before_train) && s->is_entered) return false;
    if (SEEDED(crossing_opens_under_train) && s->is_entered && !are_vacant(crossing->sections)) return false;
    if (SEEDED(crossing_opens_on_cancel) && s->is_cancelled) return false;
    return !STYLE(crossing_last) || s->was_cleared || are_points_proved(route);
}

static bool is_crossing_needed(const struct object *crossing) {
    EACH_ROUTE(route) {
        if (needs_crossing(route, crossing)) return true;
    }
    return false;
}

/* A command for the position in which a point lies moves nothing. */
static void repeat_point_commands(const struct route *route) {
    EACH_POINT(each, route) {
        if (!holds_point(route, each) || !lies(each->point, each->position) || !may_throw(each)) continue;
        if (has_come(each->point->commanded_at + REPEAT_TIME)) throw_point(each->point, each->position);
        has_come(each->point->commanded_at + REPEAT_TIME);
    }
}

/* ---- Inputs ---- */

bool has_routes(void) { return route_count > 0; }

void routes_start(void) {
    if (!states) states = allocate((size_t)route_count, sizeof *states);
    field_start();
    EACH_ROUTE(route) {
        struct state *s = state_of(route);
        free(s->passages);
        free(s->is_thrown);
        *s = (struct state){.passages = allocate((size_t)route->sections.count, sizeof *s->passages)};
        s->is_thrown = allocate((size_t)route->point_count, sizeof *s->is_thrown);
    }
}

bool routes_operator_line(const char *line) {
    const char *rest;
    if (!has_routes()) return false;
    supervise_all();
    if ((rest = after(line, "set "))) {
        request(rest);
    } else if ((rest = after(line, "cancel "))) {
        EACH_ROUTE(route) {
            if (route_is(route, rest, NULL)) cancel(route);
        }
    } else {
        return (rest = after(line, "point ")) && throw_singly(rest);
    }
    return true;
}

void routes_established(const struct element *element) { field_established(element); }

void routes_status(const struct element *element, const struct message *message) {
    field_status(element, message);
    supervise_all();
}

micros routes_run(void) {
    take_wake_time();
    supervise_all();
    EACH_ROUTE(route) go_on_setting(route);
    EACH_OBJECT(object) {
        if (object->element->interface == SCI_LC) work_crossing(object, is_crossing_needed(object));
        if (object->stored_throw && has_come(object->stored_throw_at)) {
            if (is_connected(object)) throw_point(object, object->stored_throw);
            object->stored_throw = 0;
        }
    }
    EACH_ROUTE(route) {
        if (state_of(route)->wants_to_clear && is_proved(route, 0)) clear_signal(route);
        if (STYLE(repeated_commands)) repeat_point_commands(route);
    }
    EACH_OBJECT(object) {
        if (object->element->interface == SCI_LS) work_signal(object, aspect_for(object));
    }
    return take_wake_time();
}
