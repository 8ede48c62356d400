#include "json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

static char *cursor;

static void skip_space(void) { cursor += strspn(cursor, " \t\r\n"); }

static bool take(const char *word) {
    skip_space();
    if (strncmp(cursor, word, strlen(word)) != 0) return false;
    cursor += strlen(word);
    return true;
}

static void need(const char *word) {
    if (!take(word)) die("bad JSON: expected %s before %.20s", word, cursor);
}

static char *put_utf8(char *out, unsigned code) {
    if (code < 0x80) {
        *out++ = (char)code;
        return out;
    }
    if (code < 0x800) {
        *out++ = (char)(0xC0 | code >> 6);
    } else {
        *out++ = (char)(0xE0 | code >> 12);
        *out++ = (char)(0x80 | (code >> 6 & 0x3F));
    }
    *out++ = (char)(0x80 | (code & 0x3F));
    return out;
}

/* Unescapes in place, since no escape is shorter than what it stands for. */
static char *parse_string(void) {
    static const char letters[] = "bfnrt", meanings[] = "\b\f\n\r\t";
    need("\"");
    char *start = cursor, *out = cursor;
    while (*cursor != '"') {
        if (!cursor[0] || !cursor[1]) die("bad JSON: a string does not end");
        if (*cursor != '\\') {
            *out++ = *cursor++;
        } else if (cursor[1] == 'u') {
            uint8_t code[2];
            if (from_hex(cursor + 2, code, 2) != 2) die("bad JSON: an escape lacks its digits");
            cursor += 6;
            out = put_utf8(out, (unsigned)code[0] << 8 | code[1]);
        } else {
            const char *letter = strchr(letters, cursor[1]);
            *out++ = letter ? meanings[letter - letters] : cursor[1];
            cursor += 2;
        }
    }
    cursor++;
    *out = '\0';
    return start;
}

static struct json *parse_value(void);

static void parse_items(struct json *parent, const char *closer) {
    struct json **last = &parent->first;
    if (take(closer)) return;
    do {
        char *key = NULL;
        if (parent->type == JSON_OBJECT) {
            key = parse_string();
            need(":");
        }
        *last = parse_value();
        (*last)->key = key;
        last = &(*last)->next;
    } while (take(","));
    need(closer);
}

static struct json *parse_value(void) {
    struct json *value = allocate(1, sizeof *value);
    if (take("{")) {
        value->type = JSON_OBJECT;
        parse_items(value, "}");
    } else if (take("[")) {
        value->type = JSON_ARRAY;
        parse_items(value, "]");
    } else if (*cursor == '"') {
        value->type = JSON_STRING;
        value->text = parse_string();
    } else if (take("true")) {
        value->type = JSON_BOOLEAN;
        value->number = 1;
    } else if (take("false")) {
        value->type = JSON_BOOLEAN;
    } else if (!take("null")) {
        char *start = cursor;
        value->type = JSON_NUMBER;
        value->number = strtod(start, &cursor);
        if (cursor == start) die("bad JSON: expected a value before %.20s", cursor);
    }
    return value;
}

const struct json *json_read(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) die("cannot open %s", path);
    fseek(file, 0, SEEK_END);
    long size = ftell(file);
    if (size < 0) die("cannot read %s", path);
    rewind(file);
    cursor = allocate((size_t)size + 1, 1);
    if (fread(cursor, 1, (size_t)size, file) != (size_t)size) die("cannot read %s", path);
    fclose(file);
    return parse_value();
}

const struct json *json_first(const struct json *parent) { return parent ? parent->first : NULL; }

const struct json *json_get(const struct json *object, const char *key) {
    JSON_EACH(item, object) {
        if (item->key && strcmp(item->key, key) == 0) return item;
    }
    return NULL;
}

const char *json_text(const struct json *value, const char *otherwise) {
    return value && value->type == JSON_STRING ? value->text : otherwise;
}

double json_number(const struct json *value, double otherwise) {
    return value && value->type == JSON_NUMBER ? value->number : otherwise;
}

bool json_flag(const struct json *value, bool otherwise) {
    return value && value->type == JSON_BOOLEAN ? value->number != 0 : otherwise;
}

int json_length(const struct json *parent) {
    int length = 0;
    JSON_EACH(item, parent) length++;
    return length;
}
