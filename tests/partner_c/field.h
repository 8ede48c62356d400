/* The field as the route logic sees it: what each object has reported, and what it was commanded.
 * A report counts only while the connection that it came on is established. */
#ifndef FIELD_H
#define FIELD_H

#include "json.h"
#include "telegram.h"

/* A section, a point, a signal or a level crossing. */
struct object {
    const struct identifier *id;
    const struct element *element;
    int report;  /* the code of its state, or a signal's aspect counted from 1; 0 if there is none */
    int command; /* likewise; a point has one only until it has obeyed */
    micros commanded_at;
    micros doubted_until; /* the report proves nothing before then: it may answer a command since reversed */
    micros needed_at;     /* crossing: when it last had to be closed, or NEVER while it has to be */
    bool has_failed;      /* point: its last throw; crossing: critically */
    bool has_obstacle;
    struct objects {
        struct object **at;
        int count;
    } sections; /* those in which a point or a crossing lies */
    /* Only defects depend on these. */
    int establishments, last_end_position, stored_throw;
    micros stored_throw_at;
};

extern struct object *objects;
extern int object_count;

#define EACH_OBJECT(name) for (struct object *name = objects; name < objects + object_count; name++)

void field_read(const struct json *layout);
struct object *field_find(const char *id, enum interface interface); /* NULL if there is none */
struct object *field_need(const char *id, enum interface interface);
struct objects field_list(const struct json *ids, enum interface interface);

void field_start(void);
void field_established(const struct element *element);
void field_status(const struct element *element, const struct message *message);

/* Whether `time` has come. If not, the program is woken then. */
bool has_come(micros time);
/* The earliest time that has_come has been asked for in vain since the last call. */
micros take_wake_time(void);

bool is_connected(const struct object *object);

bool is_vacant(const struct object *section);
bool is_occupied(const struct object *section); /* by a vehicle, and not merely disturbed or unknown */
bool are_vacant(struct objects sections);

bool lies(const struct object *point, int position);
bool is_free_of_vehicles(const struct object *point);
void throw_point(struct object *point, int position);

bool shows_stop(const struct object *signal);
bool shows_proceed(const struct object *signal);
/* These two send a command only if it is new, or is due to be repeated. An `aspect` of NULL is stop. */
void work_signal(struct object *signal, const struct aspect *aspect);
void work_crossing(struct object *crossing, bool is_needed);
bool is_protected(const struct object *crossing);

#define REPEAT_TIME (2 * SECOND)

#endif
