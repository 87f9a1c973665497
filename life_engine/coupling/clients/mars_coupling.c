/* The C client. It speaks format 1 of docs/wire-format.md, on little-endian POSIX systems. */
#define _POSIX_C_SOURCE 200809L
#include "mars_coupling.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { STEP, STOP_AT, WAITING, PHASE, LINKS };
enum { MESSAGES, RECEIPTS, OFFERED, WORDS_A_LINK };
enum { CONNECTED = 1, HANDED_OVER, COMPLETE };
#define NEVER ((int64_t)1 << 62)

static const char *const TYPES[] = {"uint8", "int32", "int64", "float32", "float64"};
static const size_t SIZES[] = {1, 4, 8, 4, 8};

typedef struct { char magic[4]; uint32_t type; uint64_t number, bytes; } Header;
typedef struct { char *words[8]; } Line;

/* A port, a parameter or a state. */
typedef struct {
    const char *kind, *name, *unit, *per;
    char shape[200];
    int type;
    size_t bytes;
    double seconds, cell_size, fallback;
    void *values;
} Declared;

typedef struct {
    int port, stream;
    char *slots;
    int64_t window, every, last;
    volatile int64_t *words;
} Link;

static Line *lines;
static Declared *declared;
static Link *links;
static int line_count, declared_count, link_count, stepping, catching_up;
static volatile int64_t *page;

static void fail(const char *format, ...) {
    va_list values;
    va_start(values, format);
    fflush(stdout);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    va_end(values);
    exit(1);
}

static void *grown(void *memory, size_t bytes) {
    if (!(memory = realloc(memory, bytes))) fail("There is no memory left.");
    return memory;
}

/* A copy that holds no tab or line end. */
static const char *plain(const char *text) {
    char *copy = strcpy(grown(NULL, strlen(text) + 1), text);
    for (char *each = copy; (each = strpbrk(each, "\t\r\n"));) *each = ' ';
    return copy;
}

static void read_setup(void) {
    if (lines) return;
    const char *path = getenv("MARS_KERNEL");
    FILE *file = path ? fopen(path, "r") : NULL;
    if (!file) fail("This program is a kernel. Name it in a coupling file, and run that by `mars couple`.");
    char *text = NULL, *rest;
    for (size_t room = 0; getline(&text, &room, file) > 0; text = NULL, room = 0) {
        lines = grown(lines, (line_count + 1) * sizeof *lines);
        for (int word = 0; word < 8; word++) lines[line_count].words[word] = strtok_r(word ? NULL : text, "\t\n", &rest);
        line_count++;
    }
    free(text);
    fclose(file);
    if (mars_setting("format") != 1) fail("This kernel speaks format 1, and its host %g.", mars_setting("format"));
    catching_up = mars_setting("resumed") != 0;
    setvbuf(stdout, NULL, _IOLBF, 0); /* so that the log is whole after a crash */
}

/* The word after a key, or after a key and a name. */
static const char *lookup(const char *key, const char *name) {
    read_setup();
    for (Line *line = lines; line < lines + line_count; line++)
        if (!strcmp(line->words[0], key) && (!name || !strcmp(line->words[1], name))) return line->words[name ? 2 : 1];
    return NULL;
}

double mars_setting(const char *name) {
    const char *text = lookup(name, NULL);
    if (!text) fail("There is no setting \"%s\".", name);
    return strtod(text, NULL);
}

static Declared *declare(const char *kind, const char *name, int type, const char *shape, const char *unit) {
    read_setup();
    if (page) fail("\"%s\" comes too late. Declare all before the first step, send or receive.", name);
    if (type < MARS_UINT8 || type > MARS_FLOAT64) fail("\"%s\" has no known type.", name);
    declared = grown(declared, (declared_count + 1) * sizeof *declared);
    Declared *new = &declared[declared_count++];
    *new = (Declared){.kind = kind, .name = plain(name), .unit = plain(unit), .per = "", .type = type};
    new->bytes = SIZES[type];
    char *sides = (char *)plain(shape), *rest;
    int count = 0;
    for (char *side = strtok_r(sides, ", ", &rest), *end = ""; side; side = strtok_r(NULL, ", ", &rest)) {
        int named = !strcmp(side, "height") || !strcmp(side, "width");
        long long length = named ? (long long)mars_setting(side) : strtoll(side, &end, 10);
        if (*end || length < 1 || ++count > 8) fail("\"%s\" has no shape. Write it as in \"2,height,width\".", name);
        sprintf(new->shape + strlen(new->shape), count > 1 ? ",%lld" : "%lld", length);
        new->bytes *= (size_t)length;
    }
    free(sides);
    return new;
}

double mars_parameter(const char *name, double fallback, const char *unit) {
    declare("parameter", name, MARS_FLOAT64, "", unit)->fallback = fallback;
    const char *given = lookup("parameter", name);
    return given ? strtod(given, NULL) : fallback;
}

int mars_inlet(const char *name, int type, const char *shape, const char *unit) {
    declare("inlet", name, type, shape, unit);
    return declared_count - 1;
}

int mars_outlet(const char *name, int type, const char *shape, const char *unit) {
    declare("outlet", name, type, shape, unit);
    return declared_count - 1;
}

void mars_scale(int port, double seconds, double cell_size, const char *per) {
    if (page || port < 0 || port >= declared_count) fail("mars_scale takes a port, before it is first used.");
    declared[port].seconds = seconds, declared[port].cell_size = cell_size, declared[port].per = plain(per);
}

static void check_bytes(const Declared *each, size_t bytes) {
    if (bytes != each->bytes)
        fail("The %s \"%s\" has %zu bytes, but got %zu.", each->kind, each->name, each->bytes, bytes);
}

void mars_state(const char *name, int type, const char *shape, void *values, size_t bytes) {
    Declared *state = declare("state", name, type, shape, "");
    check_bytes(state, bytes);
    state->values = values;
}

static void write_declarations(const char *path) {
    FILE *file = fopen(path, "w");
    if (!file) fail("The declarations cannot be written: %s.", strerror(errno));
    for (Declared *each = declared; each < declared + declared_count; each++) {
        fprintf(file, "%s\t%s\t", each->kind, each->name);
        if (!strcmp(each->kind, "parameter")) fprintf(file, "float\t%.17g\t%s\t\n", each->fallback, each->unit);
        else if (each->values) fprintf(file, "%s\t%s\n", TYPES[each->type], each->shape);
        else fprintf(file, "%s\t%s\t%s\t%.17g\t%.17g\t%s\n", TYPES[each->type], each->shape, each->unit,
                     each->seconds, each->cell_size, each->per);
    }
    fputs("end\n", file);
    exit(fclose(file) != 0);
}

static void *shared(int descriptor, size_t bytes) {
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    if (memory == MAP_FAILED) fail("Shared memory cannot be mapped: %s.", strerror(errno));
    return memory;
}

void mars_connect(void) {
    if (page) return;
    if (lookup("declare", NULL)) write_declarations(lookup("declare", NULL));
    for (int line = 0; line < line_count; line++) link_count += !strcmp(lines[line].words[0], "link");
    page = shared((int)mars_setting("page"), (LINKS + WORDS_A_LINK * link_count) * sizeof *page);
    Link *link = links = grown(NULL, (link_count + 1) * sizeof *links);
    for (Line *line = lines; line < lines + line_count; line++) {
        char **words = line->words;
        if (strcmp(words[0], "link")) continue;
        int port = declared_count - 1;
        while (port >= 0 && (strcmp(declared[port].kind, words[1]) || strcmp(declared[port].name, words[2]))) port--;
        if (port < 0) fail("The %s \"%s\" was declared at the first start, but not at the second.", words[1], words[2]);
        *link = (Link){port, atoi(words[3]), NULL, atoll(words[5]), atoll(words[6]), atoll(words[7]), NULL};
        link->words = page + LINKS + WORDS_A_LINK * (link - links);
        if (atoi(words[4]) >= 0) link->slots = shared(atoi(words[4]), (size_t)link->window * declared[port].bytes);
        link++;
    }
    page[PHASE] = CONNECTED;
}

/* Reads or writes all the bytes. Gives 0 if the stream ends before the first. */
static int transfer(int descriptor, void *values, size_t bytes, int writing) {
    for (size_t done = 0; done < bytes;) {
        char *place = (char *)values + done;
        ssize_t count = writing ? write(descriptor, place, bytes - done) : read(descriptor, place, bytes - done);
        if (count > 0) done += (size_t)count;
        else if (count == 0 && done == 0) return 0;
        else if (count == 0) fail("A message broke off in the middle.");
        else if (errno != EINTR) fail("A conduit has failed: %s.", strerror(errno));
    }
    return 1;
}

static void move_state(int writing) {
    int file = (int)mars_setting("state");
    lseek(file, 0, SEEK_SET);
    for (Declared *each = declared; each < declared + declared_count; each++)
        if (each->values && !transfer(file, each->values, each->bytes, writing)) fail("The state is not whole.");
}

int64_t mars_step(void) {
    static int64_t steps;
    mars_connect();
    if (page[PHASE] == COMPLETE) return -1;
    if (stepping) page[STEP]++;
    else steps = (int64_t)mars_setting("steps");
    if (catching_up) move_state(0);
    stepping = 1, catching_up = 0;
    if (page[STEP] < steps && page[STEP] < page[STOP_AT]) return page[STEP];
    move_state(1);
    page[PHASE] = page[STEP] < steps ? HANDED_OVER : COMPLETE;
    if (page[PHASE] == HANDED_OVER) exit(0);
    return -1;
}

static Declared *usable(int port, const char *kind, size_t bytes) {
    mars_connect();
    if (port < 0 || port >= declared_count || strcmp(declared[port].kind, kind)) fail("Port %d is no %s.", port, kind);
    check_bytes(&declared[port], bytes);
    return &declared[port];
}

/* After the header, a large message in a slot has a mark for each further part. This client takes it whole. */
static size_t marks(const Link *link, size_t bytes) { return link->slots && bytes >= (size_t)1 << 22 ? 3 : 0; }

static void send_on(Link *link, const Declared *port, const void *values) {
    volatile int64_t *words = link->words;
    if (++words[OFFERED] % link->every && words[OFFERED] != link->last) return;
    page[WAITING] = link - links + 1;
    for (char receipt; words[MESSAGES] >= link->window + words[RECEIPTS];)
        words[RECEIPTS] += transfer(link->stream, &receipt, 1, 0) ? 1 : NEVER;
    if (words[RECEIPTS] < NEVER) {
        Header header = {{'M', 'R', 'S', '1'}, (uint32_t)port->type, (uint64_t)words[MESSAGES], port->bytes};
        if (link->slots) memcpy(link->slots + words[MESSAGES] % link->window * port->bytes, values, port->bytes);
        transfer(link->stream, &header, sizeof header, 1);
        if (!link->slots) transfer(link->stream, (void *)values, port->bytes, 1);
        transfer(link->stream, "\1\1\1", marks(link, port->bytes), 1);
        words[MESSAGES]++;
    }
    page[WAITING] = 0;
}

void mars_send(int outlet, const void *values, size_t bytes) {
    const Declared *port = usable(outlet, "outlet", bytes);
    for (Link *link = links; link < links + link_count && !catching_up; link++)
        if (link->port == outlet) send_on(link, port, values);
}

int mars_receive_or_end(int inlet, void *values, size_t bytes) {
    const Declared *port = usable(inlet, "inlet", bytes);
    if (catching_up)
        fail("\"%s\" is received before the first step of a kernel that was swapped in. Keep what comes as state, "
             "and receive it only if the kernel is not resumed.", port->name);
    Link *link = links;
    while (link < links + link_count && link->port != inlet) link++;
    if (link == links + link_count) fail("The inlet \"%s\" was not declared at the first start.", port->name);
    Header due = {{'M', 'R', 'S', '1'}, (uint32_t)port->type, (uint64_t)link->words[MESSAGES], bytes}, header;
    char receipt = 1, parts[3];
    page[WAITING] = link - links + 1;
    int came = transfer(link->stream, &header, sizeof header, 0);
    if (came) {
        if (memcmp(&header, &due, sizeof due)) fail("A frame does not fit the inlet \"%s\".", port->name);
        if (!transfer(link->stream, parts, marks(link, bytes), 0)) fail("A message broke off in the middle.");
        if (link->slots) memcpy(values, link->slots + link->words[MESSAGES] % link->window * bytes, bytes);
        else if (!transfer(link->stream, values, bytes, 0)) fail("A message broke off in the middle.");
        link->words[OFFERED] = ++link->words[MESSAGES];
        transfer(link->stream, &receipt, 1, 1);
    }
    page[WAITING] = 0;
    return came;
}

void mars_receive(int inlet, void *values, size_t bytes) {
    if (!mars_receive_or_end(inlet, values, bytes))
        fail("The sender to \"%s\" has ended, and no more messages will come.", declared[inlet].name);
}
