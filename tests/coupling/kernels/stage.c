#include <stdlib.h>

#include "mars_coupling.h"

int main(void) {
    size_t width = mars_setting("width"), cells = width * mars_setting("height"), bytes = cells * sizeof(double);
    double gain = mars_parameter("gain", 0.5, ""), *given = malloc(bytes), *memory = calloc(cells, sizeof(double));
    int inlet = mars_inlet("given", MARS_FLOAT64, "height,width", "m");
    int outlet = mars_outlet("made", MARS_FLOAT64, "height,width", "m");
    int count = mars_outlet("count", MARS_INT32, "", "");
    mars_state("memory", MARS_FLOAT64, "height,width", memory, bytes);
    int32_t step = -1;
    mars_send(count, &step, sizeof step);
    while ((step = mars_step()) >= 0) {
        mars_receive(inlet, given, bytes);
        for (size_t cell = 0; cell < cells; cell++) memory[cell] = gain * memory[cell] + given[cell] + cell % width;
        mars_send(outlet, memory, bytes);
        mars_send(count, &step, sizeof step);
    }
}
