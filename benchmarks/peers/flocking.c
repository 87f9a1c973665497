/* The flocking example as a plain cell-list loop: flocking BIRDS SIDE TICKS. Prints the seconds of a tick. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct { double x, y, east, north; } Bird;

static const double VISION = 15, SEPARATION = 1, COHERE = 0.03, SEPARATE = 0.015, MATCH = 0.05;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static double wrap(double value, double side) { return value < 0 ? value + side : value >= side ? value - side : value; }

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    const int count = atoi(argv[1]), ticks = atoi(argv[3]);
    const double side = atof(argv[2]);
    const int across = side / VISION, cells = across * across;
    const double per_cell = across / side;
    Bird *birds = malloc(count * sizeof(Bird)), *sorted = malloc(count * sizeof(Bird));
    int *starts = malloc((cells + 2) * sizeof(int)), *homes = malloc(count * sizeof(int));
    for (int i = 0; i < count; i++) birds[i] = (Bird){drand48() * side, drand48() * side, 2 * drand48() - 1, 2 * drand48() - 1};

    double began = 0, neighbours = 0;
    for (int tick = -1; tick < ticks; tick++) {
        if (tick == 0) began = now(); /* the first tick sorts from disorder, as the engine's set-up does */
        memset(starts, 0, (cells + 2) * sizeof(int));
        for (int i = 0; i < count; i++) {
            int column = birds[i].x * per_cell, row = birds[i].y * per_cell;
            homes[i] = (row < across ? row : across - 1) * across + (column < across ? column : across - 1);
            starts[homes[i] + 2]++;
        }
        for (int cell = 2; cell < cells + 2; cell++) starts[cell] += starts[cell - 1];
        for (int i = 0; i < count; i++) sorted[starts[homes[i] + 1]++] = birds[i];

        neighbours = 0;
        for (int cell = 0; cell < cells; cell++) {
            const int row = cell / across, column = cell % across;
            for (int i = starts[cell]; i < starts[cell + 1]; i++) {
                Bird me = sorted[i];
                double turn_east = 0, turn_north = 0;
                int seen = 0;
                for (int r = row - 1; r <= row + 1; r++) {
                    for (int c = column - 1; c <= column + 1; c++) {
                        const int over_y = (r >= across) - (r < 0), over_x = (c >= across) - (c < 0);
                        const int other = (r - over_y * across) * across + c - over_x * across;
                        const double x = me.x - over_x * side, y = me.y - over_y * side;
                        for (int j = starts[other]; j < starts[other + 1]; j++) {
                            const double dx = sorted[j].x - x, dy = sorted[j].y - y, apart2 = dx * dx + dy * dy;
                            if (apart2 > VISION * VISION || j == i) continue;
                            const double pull = apart2 < SEPARATION * SEPARATION ? COHERE - SEPARATE : COHERE;
                            turn_east += pull * dx + MATCH * sorted[j].east;
                            turn_north += pull * dy + MATCH * sorted[j].north;
                            seen++;
                        }
                    }
                }
                if (seen) {
                    const double east = me.east + turn_east / seen, north = me.north + turn_north / seen;
                    const double length = sqrt(east * east + north * north);
                    me.east = east / length, me.north = north / length;
                }
                birds[i] = (Bird){wrap(me.x + me.east, side), wrap(me.y + me.north, side), me.east, me.north};
                neighbours += seen;
            }
        }
    }
    printf("[%g, %g]\n", (now() - began) / ticks, neighbours / count);
    return 0;
}
