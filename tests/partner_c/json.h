/* A reader of JSON. A missing value is NULL, which every function here accepts. */
#ifndef JSON_H
#define JSON_H

#include <stdbool.h>

struct json {
    enum { JSON_NULL, JSON_BOOLEAN, JSON_NUMBER, JSON_STRING, JSON_ARRAY, JSON_OBJECT } type;
    char *key; /* within an object */
    char *text;
    double number;
    struct json *first, *next;
};

#define JSON_EACH(item, parent) for (const struct json *item = json_first(parent); item; item = item->next)

const struct json *json_read(const char *path);
const struct json *json_first(const struct json *parent);
const struct json *json_get(const struct json *object, const char *key);
const char *json_text(const struct json *value, const char *otherwise);
double json_number(const struct json *value, double otherwise);
bool json_flag(const struct json *value, bool otherwise);
int json_length(const struct json *parent);

#endif
